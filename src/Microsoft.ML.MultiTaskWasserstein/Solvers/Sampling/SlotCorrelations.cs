using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Sampling;

/// <summary>
/// A chain's store of the products of each source's column, and of the labels, with every feature's column. A line is
/// loaded when it is first needed after its source has moved.
/// </summary>
internal sealed class SlotCorrelations : TensorOwner
{
    private readonly SourceProblem _problem;
    private readonly (int Extent, int Place, double[]? Line)[,] _loaded;

    public SlotCorrelations(SourceProblem problem, int slots)
    {
        using var scope = NewDisposeScope();
        (_problem, _loaded) = (problem, new (int, int, double[]?)[problem.Tasks.Length, slots]);
        Values = Keep(problem.Compute.Zeros(problem.Tasks.Length, slots + 1, problem.Prior.Features));
        for (int task = 0; task < problem.Tasks.Length; task++)
        {
            Write(task, slots, problem.Tasks[task].LabelCorrelations);
        }
    }

    /// <summary>
    /// [tasks, slots + 1, features], with the labels last. A line that is not in use holds any finite values.
    /// </summary>
    public Tensor Values { get; }

    public int Slots => _loaded.GetLength(1);

    /// <summary>Brings one line of <see cref="Values"/> up to date, and returns it.</summary>
    public double[] Load(int task, int slot, Source source)
    {
        (int extent, int place, double[]? line) = _loaded[task, slot];
        if (line is null || (extent, place) != (source.Extent, source.Places[task]))
        {
            line = _problem.Tasks[task].Columns.Correlations(source.Extent, source.Places[task]);
            _loaded[task, slot] = (source.Extent, source.Places[task], line);
            Write(task, slot, line);
        }

        return line;
    }

    private void Write(int task, int slot, double[] line)
    {
        using var scope = NewDisposeScope();
        Values.select(0, task).select(0, slot).copy_(_problem.Compute.Upload(line, line.Length));
    }
}
