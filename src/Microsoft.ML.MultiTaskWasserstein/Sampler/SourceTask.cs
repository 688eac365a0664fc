using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Sampler;

/// <summary>One task, whitened so that its noise is independent and equal in all rows and components.</summary>
internal sealed class SourceTask
{
    /// <summary>
    /// Added to every sum of squared residuals. It is above the rounding of that sum, which is found from Gram
    /// matrices.
    /// </summary>
    public const double NoiseFloor = 1e-11;

    /// <param name="columns">Its design, which other tasks may share.</param>
    /// <param name="labels">[components, rows], which are whitened here over the rows.</param>
    public SourceTask(TaskData data, WhitenedDesign columns, double[] labels)
    {
        using var scope = NewDisposeScope();
        SourceDesign design = data.Design;
        Data = data;
        Columns = columns;
        Tensor uploaded = design.Compute.Upload(labels, labels.Length / design.Rows, design.Rows);
        Labels = columns.Whitening.Apply(uploaded).Download();
        LabelLines = columns.Correlate(Labels);
        SquaredLengths = [.. Labels.Chunk(design.Rows).Select(component => VectorMath.Dot(component, component))];
        SquaredLength = SquaredLengths.Sum() + NoiseFloor;
    }

    public TaskData Data { get; }

    public WhitenedDesign Columns { get; }

    /// <summary>Y, [components, rows].</summary>
    public double[] Labels { get; }

    /// <summary>For each component, its <see cref="WhitenedDesign.Correlate"/>.</summary>
    public double[][] LabelLines { get; }

    public int Components => LabelLines.Length;

    /// <summary>Of each component.</summary>
    public double[] SquaredLengths { get; }

    /// <summary>‖Y‖², with the floor.</summary>
    public double SquaredLength { get; }

    /// <summary>The degrees of freedom of the noise variance's posterior. A flat prior on σ takes one off.</summary>
    public int Freedom => Math.Max(1, (Data.Rows * Components) - 1);

    /// <summary>
    /// The noise that a chain is held at while it warms up. At a heat of 1 it is as large as the labels, or larger if
    /// they are so many that sources would be frozen in place even then.
    /// </summary>
    public double NoiseVarianceAt(double heat) => heat * SquaredLength / Math.Min(Freedom, 200);
}
