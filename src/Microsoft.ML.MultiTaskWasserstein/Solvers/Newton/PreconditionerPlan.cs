using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Newton;

/// <summary>
/// What a <see cref="Preconditioner"/> would hold, and what making it would cost. It holds the sources and targets that
/// cause the Hessian's large eigenvalues, as many as it can afford. The other sources are light one by one, but add up
/// where their columns are correlated, so a sample stands in for them.
/// </summary>
internal sealed class PreconditionerPlan
{
    /// <summary>A source or target of less importance is cheaper to leave to conjugate gradients.</summary>
    private const double Significant = 6;

    /// <summary>A preconditioner so small that it is mostly calls takes in all of this importance.</summary>
    private const double Noticeable = 0.3;

    /// <summary>The light sources are sampled once their importance in a task adds up to this.</summary>
    private const double WorthSampling = 30 * Significant;

    /// <summary>
    /// The ties between sources cancel anything from none to all of a source's own curvature. A sample keeps this
    /// share.
    /// </summary>
    private const double SurvivingCurvature = 0.3;

    private const int MostSources = 1024;
    private const int MostTargets = 1024;
    private const long MostEntries = 1 << 24;

    private readonly Problem _problem;
    private readonly Tensor _targetImportance;
    private readonly bool _samples;
    private Tensor? _shares;

    public PreconditionerPlan(Hessian hessian)
    {
        (Hessian, _problem, _targetImportance) = (hessian, hessian.Point.Function.Problem, hessian.TargetImportance());
        double lines = (double)_problem.Signs * _problem.Tasks;
        int affordable = (int)
            Math.Max(1, Math.Min(Math.Sqrt(MostEntries / lines), 2 * MostEntries / (lines * _problem.Rows.MeanCount)));
        int cheap = (int)Math.Sqrt(WorkCosts.Newton.CheapPreconditionerPairs / lines);
        Tensor isSignificant = hessian.SourceImportance.IsAbove(Significant);
        double[] found = TensorExtensions.Read(
            isSignificant.LargestCount(),
            hessian.SourceImportance.IsAbove(Noticeable).LargestCount(),
            _targetImportance.IsAbove(Significant).LargestCount(),
            _targetImportance.IsAbove(Noticeable).LargestCount(),
            hessian.SourceImportance.clone().FillWhere(isSignificant, 0).sum()
        );
        int Count(double significant, double noticeable, int most) =>
            (int)Math.Clamp(Math.Max(significant, Math.Min(cheap, noticeable)), 1, Math.Min(most, affordable));
        (SourceCount, TargetCount) = (Count(found[0], found[1], MostSources), Count(found[2], found[3], MostTargets));
        _samples = found[4] / _problem.Tasks > WorthSampling;
        Work = CountWork();
    }

    public Hessian Hessian { get; }

    /// <summary>For each sign and task.</summary>
    public int SourceCount { get; }

    /// <summary>For each sign.</summary>
    public int TargetCount { get; }

    /// <summary>The <see cref="WorkCosts"/> of making the preconditioner.</summary>
    public double Work { get; }

    /// <summary>
    /// Whether a batch has so many more rows than sources that the sources' span is the better space to work in.
    /// </summary>
    public bool UsesBasis(TaskBatch batch) =>
        SampleCount(batch) == 0 && 2 * ((_problem.Signs * SourceCount) + Hessian.Loss.ColumnCount) < batch.Rows;

    /// <summary>[signs, tasks, sources].</summary>
    public Tensor Sources() => Hessian.SourceImportance.topk(SourceCount, 2, sorted: false).indexes;

    /// <summary>[signs, targets].</summary>
    public Tensor Targets() => _targetImportance.topk(TargetCount, 1, sorted: false).indexes;

    /// <summary>
    /// Each of the plan's sources' share of what each of its targets receives, [signs, tasks, sources, targets].
    /// </summary>
    public Tensor Shares(Tensor sources, Tensor targets) =>
        _shares ??= Hessian.Point.Function.Kernel.SharesBetween(
            Hessian.Point.Shares,
            Hessian.Point.LogScalings,
            sources,
            targets
        );

    /// <summary>
    /// Columns whose outer products estimate what the other sources add to each task's block, [tasks, samples, rows];
    /// null if that is too little. They are taken at even steps of the running total of importance, so each stands for
    /// as much.
    /// </summary>
    public Tensor? SampledColumns(Tensor sources, TaskBatch batch)
    {
        int count = SampleCount(batch);
        if (count == 0)
        {
            return null;
        }

        Tensor running = Hessian
            .SourceImportance.scatter(2, sources, zeros_like(Hessian.SourceImportance))
            .sum(dim: 0)
            .cumsum(1);
        Tensor step = running.narrow(1, _problem.Features - 1, 1).Times(1.0 / count);
        Tensor marks =
            _problem.Compute.Upload([.. Enumerable.Range(0, count).Select(index => index + 0.5)], 1, count) * step;
        Tensor features = searchsorted(running.narrow(1, 0, _problem.Features - 1).contiguous(), marks);
        Tensor curvatures = _problem.SquaredNorms.gather(1, features).mul_(Hessian.Point.Function.Loss.CurvatureBounds);
        Tensor scales = (step.MultiplyInPlace(SurvivingCurvature) / curvatures).nan_to_num(0, 0, 0).sqrt_();
        return _problem.Design.Columns(features, batch).mul_(batch.TakeTasks(scales).unsqueeze(2));
    }

    private int SampleCount(TaskBatch batch) =>
        _samples && batch.Rows <= WorkCosts.Newton.MostRowsToSample ? Math.Min(2 * batch.Rows, _problem.Features) : 0;

    private double CountWork()
    {
        double sources = _problem.Signs * SourceCount;
        double targets = _problem.Signs * TargetCount;
        double allUnknowns = 0;
        double work = WorkCosts.Newton.PreconditionerCalls;
        foreach (TaskBatch batch in _problem.Rows.Batches)
        {
            double unknowns = UsesBasis(batch) ? 2 * (sources + Hessian.Loss.ColumnCount) : batch.Rows;
            double shares = sources * TargetCount * (WorkCosts.Newton.PreconditionerPair + (2 * unknowns));
            double blocks =
                (sources + targets + SampleCount(batch) + Hessian.Loss.ColumnCount)
                * unknowns
                * (WorkCosts.Newton.PreconditionerEntry + (2 * batch.Rows));
            work += batch.Tasks.Length * (shares + blocks + Math.Pow(unknowns, 3));
            allUnknowns += batch.Tasks.Length * unknowns;
        }

        // The ties are factorised over the targets or over the unknowns, whichever are fewer.
        double smaller = Math.Min(allUnknowns, targets);
        return work + (2 * allUnknowns * targets * smaller) + Math.Pow(smaller, 3);
    }
}
