using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Ridges;
using Microsoft.ML.MultiTaskWasserstein.Solvers;
using TorchSharp;

namespace Microsoft.ML.MultiTaskWasserstein.CrossValidation;

/// <summary>Runs <see cref="FoldJob"/>s in this process.</summary>
/// <param name="store">The design of the folds' rows.</param>
internal sealed class FoldRunner(DesignStore store, Folds folds, ModelSpecification model)
{
    /// <summary>The most folds of a job. Above that, the overhead of a call is negligible.</summary>
    public const int LargestBatch = 64;

    /// <summary>
    /// Where folds run. A launch takes a GPU longer than a call takes a CPU, so a GPU leaves them to the host if they
    /// are mostly calls, unless tensor operations are forced.
    /// </summary>
    public static ComputeContext ComputeFor(Dataset rows, ComputeContext compute, bool onTensors) =>
        compute.Device.type == DeviceType.CUDA
        && !onTensors
        && new RidgePlan(rows, hasPerTaskWeights: false).IsMostlyCalls(rows.Outputs)
            ? ComputeContext.On(torch.CPU, compute.Threads)
            : compute;

    public JobResult Run(FoldJob job, Action onFit, CancellationToken cancellation, int threads = 1)
    {
        Dataset[] training = Array.ConvertAll(job.Folds, folds.Training);
        Dataset[] heldOut = Array.ConvertAll(job.Folds, folds.HeldOut);
        var meter = new WorkMeter(job.WorkLimit ?? double.PositiveInfinity);
        var control = new SolveControl(job.Tolerance, job.MaximumIterations, null, cancellation)
        {
            Meter = meter,
            Certifies = false,
        };
        using var fitter = new CandidateFitter(store, training, model, store.Compute with { Threads = threads });
        fitter.StartPath(job.Segment.Start);
        try
        {
            LinearFit[] fits = [];
            HeldOutScores[] scores = Array.ConvertAll(job.Segment.Candidates, candidate =>
            {
                fits = fitter.Fit(candidate, control);
                Array.ForEach(job.Folds, _ => onFit());
                return HeldOutScores.Join([
                    .. fits.Select(
                        (fit, at) => new HeldOutScores(fit.Score(training[at], heldOut[at]), fit.Summary.Converged)
                    ),
                ]);
            });
            bool canResume = job.Segment.Candidates[^1] is SparseCandidate && double.IsFinite(fits[0].Summary.Value);
            SegmentResult result = canResume
                ? new(scores, fits[0].Solved[0].Solution, HiddenSignal.FractionLeftBy(fits[0].Solved[0], training[0]))
                : new(scores, End: null, SignalsLeft: 0);
            return new(result, meter.Spent);
        }
        catch (OverrunException)
        {
            return new(Segment: null, meter.Spent);
        }
    }

    /// <summary>A <see cref="FoldExecutor"/> that runs the jobs side by side.</summary>
    public JobResult[] RunAll(FoldJob[] jobs, Action onFit, CancellationToken cancellation)
    {
        var results = new JobResult[jobs.Length];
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
        Preparation preparation = job.Segment.Candidates[0] is SparseCandidate sparse
            ? model.PreparationFor(sparse.Penalties)
            : model.Rows with { KeepsRows = true };
        double bytes = store.PlanFor(preparation).Bytes + ((double)sizeof(double) * model.Family.StoredEntries);
        return (int)
            Math.Clamp(
                store.Compute.AvailableBytes / ((store.Compute.DeviceBytes is null ? 2 : 8) * bytes),
                1,
                store.Compute.Threads
            );
    }
}
