using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>The sources and targets that carry the Hessian's large eigenvalues, as many as a factorisation can afford.</summary>
internal sealed class HeavyCore
{
    /// <summary>What adds less than this to the Hessian, beside the identity's 1, is cheaper to leave to conjugate gradients.</summary>
    private const double Significant = 6;

    private const int MostSources = 1024;
    private const int MostTargets = 1024;
    private const long MostEntries = 1 << 24;

    private readonly Tensor _targetImportance;

    public HeavyCore(Curvature curvature)
    {
        Problem problem = curvature.Point.Dual.Problem;
        Curvature = curvature;
        _targetImportance = curvature.TargetImportance();
        double batch = (double)_targetImportance.size(0) * problem.Tasks;
        int affordable = (int)Math.Max(1, Math.Min(Math.Sqrt(MostEntries / batch), 2 * MostEntries / (batch * problem.Rows)));
        SourceCount = Math.Clamp(curvature.SourceImportance.IsAbove(Significant).LongestCount(), 1, Math.Min(MostSources, affordable));
        TargetCount = Math.Clamp(_targetImportance.IsAbove(Significant).LongestCount(), 1, Math.Min(MostTargets, affordable));

        double sources = batch * SourceCount, targets = batch * TargetCount, rank = (double)_targetImportance.size(0) * TargetCount;
        double rows = Math.Min(problem.Rows, 2 * sources / problem.Tasks), unknowns = rows * problem.Tasks, smaller = Math.Min(unknowns, rank);
        Work = 1.5e7 + (sources * TargetCount * (200 + (2 * rows))) + ((sources + targets) * rows * (100 + (2 * problem.Rows)))
            + (unknowns * rows * rows) + (2 * unknowns * rank * smaller) + (smaller * smaller * smaller);
    }

    public Curvature Curvature { get; }

    public int SourceCount { get; }

    public int TargetCount { get; }

    /// <summary>Roughly how many floating-point operations its factorisation takes as long as.</summary>
    public double Work { get; }

    /// <summary>[signs, tasks, sources].</summary>
    public Tensor Sources() => Curvature.SourceImportance.topk(SourceCount, 2, sorted: false).indexes;

    /// <summary>[signs, targets].</summary>
    public Tensor Targets() => _targetImportance.topk(TargetCount, 1, sorted: false).indexes;
}
