using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Ridges;
using Microsoft.ML.MultiTaskWasserstein.Solvers;
using TorchSharp;

namespace Microsoft.ML.MultiTaskWasserstein.CrossValidation;

/// <summary>Runs <see cref="FoldJob"/>s in this process, each on one thread.</summary>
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

    public SegmentResult[] Run(FoldJob job, Action onFit, CancellationToken cancellation)
    {
        (Dataset training, Dataset heldOut) = (folds.Training(job.Fold), folds.HeldOut(job.Fold));
        var control = new SolveControl(job.Tolerance, job.MaximumIterations, Cancellation: cancellation);
        using var fitter = new ModelFitter(store, training, model, store.Compute with { Threads = 1 });
        return Array.ConvertAll(job.Segments, segment =>
        {
            fitter.StartPath(segment.Start);
            LinearFit? last = null;
            HeldOutScores[] scores = Array.ConvertAll(segment.Penalties, penalties =>
            {
                (float[] values, bool converged, last) = fitter.Score(penalties, heldOut, control);
                onFit();
                return new HeldOutScores(values, converged);
            });
            return last is not null && double.IsFinite(last.Solution.Value)
                ? new SegmentResult(scores, last.Solution, HiddenSignal.IsLeftBy(last, training))
                : new(scores, null, false);
        });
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

        (store.Compute with { Threads = JobsAtOnce(jobs[0]) }).For(jobs.Length, job =>
        {
            try
            {
                stop.Token.ThrowIfCancellationRequested();
                results[job] = Run(jobs[job], CountFit, stop.Token);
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
}
