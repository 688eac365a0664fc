using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Ridges;
using Microsoft.ML.MultiTaskWasserstein.Solvers;
using TorchSharp;

namespace Microsoft.ML.MultiTaskWasserstein.CrossValidation;

/// <summary>Runs <see cref="FoldJob"/>s in this process.</summary>
/// <param name="store">The design of the folds' rows.</param>
/// <param name="folds">The folds.</param>
/// <param name="model">The model.</param>
internal sealed class FoldRunner(DesignStore store, Folds folds, ModelSpecification model)
{
    /// <summary>
    /// Where folds run. A launch takes a GPU longer than a call takes a CPU, so a GPU leaves them to the host if they
    /// are mostly calls, unless tensor operations are forced.
    /// </summary>
    public static ComputeContext ComputeFor(Dataset rows, ComputeContext compute, bool onTensors) =>
        compute.Device.type == DeviceType.CUDA && !onTensors && new RidgeWork(rows).IsMostlyCalls
            ? ComputeContext.On(torch.CPU, compute.Threads)
            : compute;

    /// <summary>Segments of ridges go point by point together, and others one after another.</summary>
    public SegmentResult[] Run(FoldJob job, Action onFit, CancellationToken cancellation, int threads = 1)
    {
        Dataset[] training = Array.ConvertAll(job.Folds, folds.Training);
        Dataset[] heldOut = Array.ConvertAll(job.Folds, folds.HeldOut);
        var control = new SolveControl(job.Tolerance, job.MaximumIterations, Cancellation: cancellation);
        using var fitter = new ModelFitter(store, training, model, store.Compute with { Threads = threads });
        IEnumerable<SegmentResult> Together(PathSegment[] segments)
        {
            fitter.StartPath(segments[0].Start);
            LinearFit? last = null;
            HeldOutScores[][] scores = Array.ConvertAll(segments, own => new HeldOutScores[own.Penalties.Length]);
            for (int point = 0; point < scores[0].Length; point++)
            {
                var fits = fitter.Score(Array.ConvertAll(segments, own => own.Penalties[point]), heldOut, control);
                for (int segment = 0; segment < segments.Length; segment++)
                {
                    (scores[segment][point], last) = (
                        new(fits[segment].Scores, fits[segment].Converged),
                        fits[segment].Sparse
                    );
                    Array.ForEach(job.Folds, _ => onFit());
                }
            }

            return last is not null && double.IsFinite(last.Solution.Value)
                ? [new SegmentResult(scores[0], last.Solution, HiddenSignal.CountLeftBy(last, training))]
                : scores.Select(own => new SegmentResult(own, null, 0));
        }

        return [.. job.Segments.Chunk(AreRidgesInStep(job.Segments) ? job.Segments.Length : 1).SelectMany(Together)];
    }

    /// <summary>A <see cref="FoldExecutor"/> that runs the jobs side by side.</summary>
    public SegmentResult[][] RunAll(FoldJob[] jobs, Action onFit, CancellationToken cancellation)
    {
        var results = new SegmentResult[jobs.Length][];
        var failure = new FirstFailure();
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        void CountFit()
        {
            lock (results)
            {
                onFit();
            }
        }

        int atOnce = Math.Min(jobs.Length, JobsAtOnce(jobs[0]));
        (store.Compute with { Threads = atOnce }).For(jobs.Length, job =>
        {
            try
            {
                stop.Token.ThrowIfCancellationRequested();
                results[job] = Run(jobs[job], CountFit, stop.Token, store.Compute.Threads / atOnce);
            }
            catch (Exception exception)
            {
                failure.Capture(exception);
                stop.Cancel();
            }
        });
        cancellation.ThrowIfCancellationRequested();
        failure.ThrowIfFailed();
        return results;
    }

    /// <summary>
    /// A job may hold a design and a kernel of its own, and as much again in scratch, so memory can be the tighter
    /// limit. A GPU's operations make several such temporaries where a CPU's loops make none.
    /// </summary>
    public int JobsAtOnce(FoldJob job)
    {
        double bytes =
            store.PlanFor(model.PreparationFor(job.Segments[0].Penalties[0])).Bytes
            + ((double)sizeof(double) * model.Family.StoredEntries);
        return (int)
            Math.Clamp(
                store.Compute.AvailableBytes / ((store.Compute.DeviceBytes is null ? 2 : 8) * bytes),
                1,
                store.Compute.Threads
            );
    }

    private static bool AreRidgesInStep(PathSegment[] segments) =>
        segments.Length > 1
        && segments.All(segment =>
            segment.Penalties.Length == segments[0].Penalties.Length
            && segment.Penalties.All(own => own.IsOnlyRidges() && Equals(own.Scales, segments[0].Penalties[0].Scales))
        );
}
