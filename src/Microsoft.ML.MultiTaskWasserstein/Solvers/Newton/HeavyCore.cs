using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// The sources and targets that carry the Hessian's large eigenvalues, as many as a factorisation can afford, and a
/// sample of the other sources, which add up where their columns are correlated.
/// </summary>
internal sealed class HeavyCore
{
    /// <summary>What adds less than this to the Hessian, beside the identity's 1, is cheaper to leave to conjugate gradients.</summary>
    private const double Significant = 6;

    /// <summary>A core of few pairs costs little more than the calls that make it, so it takes in all that add this much.</summary>
    private const double Noticeable = 0.3;

    /// <summary>Of a source and a target, over all signs and tasks.</summary>
    private const double FewPairs = 1.5e5;

    private const int MostSources = 1024;
    private const int MostTargets = 1024;
    private const long MostEntries = 1 << 24;

    /// <summary>The sample needs blocks over all of a task's rows, which beyond this many cost more than they save.</summary>
    private const int MostRowsToSample = 600;

    private readonly Tensor _targetImportance;

    public HeavyCore(Curvature curvature)
    {
        Problem problem = curvature.Point.Dual.Problem;
        Curvature = curvature;
        _targetImportance = curvature.TargetImportance();
        double batch = (double)_targetImportance.size(0) * problem.Tasks;
        int affordable = (int)Math.Max(1, Math.Min(Math.Sqrt(MostEntries / batch), 2 * MostEntries / (batch * problem.Rows)));
        int few = (int)Math.Sqrt(FewPairs / batch);
        int Count(Tensor importance, int most) =>
            Math.Clamp(Math.Max(importance.IsAbove(Significant).LongestCount(), Math.Min(few, importance.IsAbove(Noticeable).LongestCount())), 1, Math.Min(most, affordable));
        (SourceCount, TargetCount) = (Count(curvature.SourceImportance, MostSources), Count(_targetImportance, MostTargets));

        double light = curvature.SourceImportance.clone().FillWhere(curvature.SourceImportance.IsAbove(Significant), 0).Total() / problem.Tasks;
        SampleCount = light > 30 * Significant && problem.Rows <= MostRowsToSample ? Math.Min(2 * problem.Rows, problem.Features) : 0;
        UsesBasis = SampleCount == 0 && 2 * _targetImportance.size(0) * SourceCount < problem.Rows;

        double sources = batch * SourceCount, targets = batch * TargetCount, rank = (double)_targetImportance.size(0) * TargetCount;
        double rows = UsesBasis ? 2 * sources / problem.Tasks : problem.Rows, unknowns = rows * problem.Tasks, smaller = Math.Min(unknowns, rank);
        Work = 1.5e7 + (sources * TargetCount * (200 + (2 * rows))) + ((sources + targets + (problem.Tasks * SampleCount)) * rows * (100 + (2 * problem.Rows)))
            + (unknowns * rows * rows) + (2 * unknowns * rank * smaller) + (smaller * smaller * smaller);
    }

    public Curvature Curvature { get; }

    public int SourceCount { get; }

    public int TargetCount { get; }

    public int SampleCount { get; }

    /// <summary>Whether the sources are so much fewer than the rows that their span is the better space to work in.</summary>
    public bool UsesBasis { get; }

    /// <summary>Roughly how many floating-point operations its factorisation takes as long as.</summary>
    public double Work { get; }

    /// <summary>[signs, tasks, sources].</summary>
    public Tensor Sources() => Curvature.SourceImportance.topk(SourceCount, 2, sorted: false).indexes;

    /// <summary>
    /// [tasks, samples, rows]: columns whose outer products estimate what the other sources add to each task's block.
    /// They are taken at even steps of the running total of importance, so each stands for the same amount.
    /// </summary>
    public Tensor SampledColumns(Tensor sources)
    {
        // Ties cancel anything from none to all of a source's own curvature.
        const double Surviving = 0.3;
        WassersteinDual dual = Curvature.Point.Dual;
        Problem problem = dual.Problem;
        Tensor running = Curvature.SourceImportance.scatter(2, sources, zeros_like(Curvature.SourceImportance)).sum(dim: 0).cumsum(1);
        Tensor step = running.narrow(1, problem.Features - 1, 1).Times(1.0 / SampleCount);
        Tensor marks = problem.Compute.Upload([.. Enumerable.Range(0, SampleCount).Select(index => index + 0.5)], 1, SampleCount) * step;
        Tensor features = searchsorted(running.narrow(1, 0, problem.Features - 1).contiguous(), marks);
        Tensor scales = (step.Scale(Surviving).mul_(dual.Noise) / problem.SquaredNorms.gather(1, features)).nan_to_num(0, 0, 0).sqrt_();
        return problem.Design.Select(features).Columns.mul_(scales.unsqueeze(2));
    }

    /// <summary>[signs, targets].</summary>
    public Tensor Targets() => _targetImportance.topk(TargetCount, 1, sorted: false).indexes;
}
