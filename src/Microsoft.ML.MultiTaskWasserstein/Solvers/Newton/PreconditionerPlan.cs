using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Newton;

/// <summary>
/// What a <see cref="Preconditioner"/> would hold, and what making it would cost. It holds the origins and destinations
/// that cause the Hessian's large eigenvalues, as many as it can afford. The other origins are light one by one, but
/// add up where their columns are correlated, so their sum is estimated from a sample.
/// </summary>
internal sealed class PreconditionerPlan
{
    /// <summary>An origin or destination of less importance is cheaper to leave to conjugate gradients.</summary>
    private const double Significant = 6;

    /// <summary>
    /// The lower threshold of importance that is used where the preconditioner is so small that its size hardly adds to
    /// its time.
    /// </summary>
    private const double Noticeable = 0.3;

    /// <summary>The light origins are sampled once their importance in a task adds up to this.</summary>
    private const double WorthSampling = 30 * Significant;

    /// <summary>
    /// The ties between origins cancel from none to all of an origin's own curvature. A sampled origin is given this
    /// fraction of it.
    /// </summary>
    private const double SurvivingCurvature = 0.3;

    private const int MostOrigins = 1024;
    private const int MostDestinations = 1024;
    private const long MostEntries = 1 << 24;

    private readonly Problem _problem;
    private readonly Tensor _destinationImportance;
    private readonly bool _samples;

    public PreconditionerPlan(Hessian hessian)
    {
        (Hessian, _problem, _destinationImportance) = (
            hessian,
            hessian.Point.Function.Problem,
            hessian.DestinationImportance()
        );
        double vectors = (double)_problem.Signs * _problem.Responses;
        int affordable = (int)
            Math.Max(
                1,
                Math.Min(Math.Sqrt(MostEntries / vectors), 2 * MostEntries / (vectors * _problem.Rows.MeanCount))
            );
        int cheap = (int)Math.Sqrt(_problem.Compute.CallFactor * WorkCosts.Newton.CheapPreconditionerPairs / vectors);
        Tensor isSignificant = hessian.OriginImportance.IsAbove(Significant);
        double[] found = TensorExtensions.Read(
            isSignificant.LargestCount(),
            hessian.OriginImportance.IsAbove(Noticeable).LargestCount(),
            _destinationImportance.IsAbove(Significant).LargestCount(),
            _destinationImportance.IsAbove(Noticeable).LargestCount(),
            hessian.OriginImportance.clone().FillWhere(isSignificant, 0).sum()
        );
        int Count(double significant, double noticeable, int most) =>
            (int)Math.Clamp(Math.Max(significant, Math.Min(cheap, noticeable)), 1, Math.Min(most, affordable));
        (OriginCount, DestinationCount) = (
            Count(found[0], found[1], MostOrigins),
            Count(found[2], found[3], MostDestinations)
        );
        _samples = found[4] / _problem.Responses > WorthSampling;
        Work = CountWork();
    }

    public Hessian Hessian { get; }

    /// <summary>How many origins are held for each sign and task.</summary>
    public int OriginCount { get; }

    /// <summary>How many destinations are held for each barycenter.</summary>
    public int DestinationCount { get; }

    /// <summary>The <see cref="WorkCosts"/> of making the preconditioner.</summary>
    public double Work { get; }

    /// <summary>
    /// Whether a batch has so many more rows than origins that the origins' span is the better space to work in.
    /// </summary>
    public bool UsesBasis(TaskBatch batch) =>
        SampleCount(batch) == 0 && 2 * ((_problem.Signs * OriginCount) + Hessian.Loss.ColumnCount) < batch.Rows;

    /// <summary>[signs, responses, origins].</summary>
    public Tensor Origins() => Hessian.OriginImportance.topk(OriginCount, 2, sorted: false).indexes;

    /// <summary>[barycenters, destinations].</summary>
    public Tensor Destinations() => _destinationImportance.topk(DestinationCount, 1, sorted: false).indexes;

    /// <summary>
    /// The softmax weight of each chosen origin in each chosen destination, [signs, responses, origins, destinations].
    /// </summary>
    public Tensor Softmax(Tensor origins, Tensor destinations) =>
        Hessian
            .Point.Function.Kernel.SoftmaxBetween(
                Hessian.Point.Softmax,
                _problem.ByPeers(Hessian.Point.LogScalings),
                _problem.ByPeers(origins),
                destinations
            )
            .view([.. origins.shape, -1]);

    /// <summary>
    /// Columns whose outer products estimate what the other origins add to each task's block, [responses, samples,
    /// rows]; null if that is too little. They are taken at even steps of the running total of importance, so each
    /// stands for as much.
    /// </summary>
    public Tensor? SampledColumns(Tensor origins, TaskBatch batch)
    {
        int count = SampleCount(batch);
        if (count == 0)
        {
            return null;
        }

        Tensor running = Hessian
            .OriginImportance.scatter(2, origins, zeros_like(Hessian.OriginImportance))
            .sum(dim: 0)
            .cumsum(1);
        Tensor step = running.narrow(1, _problem.Features - 1, 1).Times(1.0 / count);
        Tensor marks =
            _problem.Compute.Upload([.. Enumerable.Range(0, count).Select(index => index + 0.5)], 1, count) * step;
        Tensor features = searchsorted(running.narrow(1, 0, _problem.Features - 1).contiguous(), marks);
        Tensor curvatures = _problem.SquaredNorms.gather(1, features).mul_(Hessian.Point.Function.Loss.CurvatureBounds);
        Tensor scales = (step.MultiplyInPlace(SurvivingCurvature) / curvatures).nan_to_num(0, 0, 0).sqrt_();
        return _problem.Design.Columns(features, batch).mul_(batch.TakeResponses(scales).unsqueeze(2));
    }

    private int SampleCount(TaskBatch batch) =>
        _samples && batch.Rows <= WorkCosts.Newton.MostRowsToSample ? Math.Min(2 * batch.Rows, _problem.Features) : 0;

    private double CountWork()
    {
        double origins = _problem.Signs * OriginCount;
        double destinations = _problem.Signs * DestinationCount;
        double allUnknowns = 0;
        double work = _problem.Compute.CallFactor * WorkCosts.Newton.PreconditionerCalls;
        foreach (TaskBatch batch in _problem.Rows.Batches)
        {
            double unknowns = UsesBasis(batch) ? 2 * (origins + Hessian.Loss.ColumnCount) : batch.Rows;
            double softmax = origins * DestinationCount * (WorkCosts.Newton.PreconditionerPair + (2 * unknowns));
            double blocks =
                (origins + destinations + SampleCount(batch) + Hessian.Loss.ColumnCount)
                * unknowns
                * (WorkCosts.Newton.PreconditionerEntry + (2 * batch.Rows));
            work += batch.Responses.Length * (softmax + blocks + Math.Pow(unknowns, 3));
            allUnknowns += batch.Responses.Length * unknowns;
        }

        // The ties are factorised over the destinations or over the unknowns, whichever are fewer.
        double unknownsOfGroup = allUnknowns / _problem.PeerGroups;
        double smaller = Math.Min(unknownsOfGroup, destinations);
        return work + (_problem.PeerGroups * smaller * ((2 * unknownsOfGroup * destinations) + (smaller * smaller)));
    }
}
