using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Selection;

namespace Microsoft.ML.MultiTaskWasserstein.Remote;

/// <summary>
/// Sends the fold jobs of one fit to an executor. The data go once, and each job only says what to fit.
/// </summary>
internal sealed class RemoteFolds(IJobExecutor executor, bool onTensors) : IFoldExecutor, IDisposable
{
    private IJobSession? _session;

    public SegmentResult[][] Run(IReadOnlyList<FoldJob> jobs, Action onFit, CancellationToken cancellation)
    {
        _session ??= executor.Open(
            JobBytes.Write<SharedData>(
                new FoldData(jobs[0].Split.Data, onTensors, jobs[0].Split.FoldOfRow, jobs[0].Model)
            )
        );
        JobParcel[] orders =
        [
            .. jobs.Select(job =>
                JobBytes.Write(
                    new Order(job.Split.Fold, job.Segments, job.Tolerance, job.MaximumIterations, job.Summing)
                )
            ),
        ];
        return [.. _session.Run(orders, onFit, cancellation).Select(JobBytes.Read<SegmentResult[]>)];
    }

    public void Dispose() => _session?.Dispose();

    /// <summary>What a <see cref="FoldJob"/> does not share with the others.</summary>
    public sealed record Order(
        int Fold,
        PathSegment[] Segments,
        double Tolerance,
        int? MaximumIterations,
        ErrorSumming? Summing
    );

    public sealed record FoldData(Dataset Rows, bool OnTensors, int[] FoldOfRow, ModelSpecification Model)
        : SharedData(Rows, OnTensors)
    {
        public override IJobRunner Open(ComputeContext compute)
        {
            JobBytes.Check(() =>
                Rows.IsWellFormed()
                && FoldOfRow.Length == Rows.Features.Length
                && Model.Family.SettingsByFeature.All(setting => setting.Length == Rows.FeatureCount)
                && (Model.Geometry?.Count ?? Rows.FeatureCount) == Rows.FeatureCount
            );
            return new Runner(this, compute);
        }

        public FoldJob Complete(Order order) =>
            new(
                new(Rows, FoldOfRow, order.Fold),
                Model,
                order.Segments,
                order.Tolerance,
                order.MaximumIterations,
                order.Summing
            );
    }

    private sealed class Runner(FoldData data, ComputeContext compute) : IJobRunner
    {
        private readonly DesignStore _store = new(data.Rows);

        public JobParcel Run(JobParcel job, Action onStep, CancellationToken cancellation)
        {
            FoldJob whole = data.Complete(JobBytes.Read<Order>(job));
            JobBytes.Check(() => whole.Segments.All(segment => segment.Penalties.Length > 0));
            return JobBytes.Write(whole.Run(_store, compute, onStep, cancellation));
        }

        public void Dispose() => _store.Dispose();
    }
}
