using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Transport.Kernels;
using Microsoft.ML.MultiTaskWasserstein.Transport.LogSumExp;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Newton;

/// <summary>
/// The heaviest destinations of each barycenter at some point, and for each task the origins that come nearest to
/// feeding them.
/// </summary>
internal sealed class WorkingFeatures : TensorOwner, IFeatureSet
{
    /// <summary>
    /// A ranking needs little more than the largest term of each sum, or a kernel's own bound on that.
    /// </summary>
    private const double RankingDepth = 2;

    // [responses, origins], and the costs from them to the destinations, [barycenters, tasks, origins, destinations].
    private readonly Tensor _origins;
    private readonly Tensor _costs;

    /// <param name="all">The full problem.</param>
    /// <param name="point">A point of its dual.</param>
    /// <param name="destinationCount">
    /// How many destinations to keep for each barycenter. Each task gets as many origins as there are destinations in
    /// all.
    /// </param>
    public WorkingFeatures(AllFeatures all, DualPoint point, int destinationCount)
    {
        using var scope = NewDisposeScope();
        Problem problem = all.Problem;
        double entropy = point.Function.Penalty.Entropy;
        Tensor logSums = point.LogSums;
        Tensor logBarycenters = point.LogBarycenters;
        Tensor destinations = logBarycenters.topk(destinationCount, 2, sorted: false).indexes;

        // An origin is ranked by its softmax weights in these destinations, whatever their masses, since any of them
        // may become heavy.
        Tensor logChosen = empty_like(logBarycenters)
            .Fill(double.NegativeInfinity)
            .scatter_(2, destinations, zeros_like(logBarycenters));
        using IKernel backward = all.Costs.Transposed.CreateKernel(entropy, RankingDepth);
        using Softmax reach = backward.Apply(
            (logChosen - logSums).flatten(0, 1),
            new(null, _ => ones_like(logChosen, ScalarType.Bool))
        );
        Tensor logSoftmax = reach.LogSums.view(point.LogScalings.shape).Plus(point.LogScalings).amax([0]);
        _origins = Keep(logSoftmax.topk(problem.Signs * destinationCount, 1, sorted: false).indexes);

        IDesign design = problem.Design.Select(_origins);
        KeepAll(design.Tensors);
        Tensor norms = problem.SquaredNorms.gather(1, _origins);
        Problem = Own(new Problem(design, problem.Labels.alias(), norms, problem.NonNegative, problem.Peers));
        Tensor originsOfBarycenters = _origins.view(problem.PeerGroups, -1).repeat(problem.Signs, 1);
        _costs = Keep(
            all.Costs.CostsBetween(originsOfBarycenters, destinations.squeeze(1))
                .view(destinations.size(0), problem.Peers, -1, destinationCount)
        );
    }

    public Problem Problem { get; }

    public Tensor Restrict(Tensor values) => values.gather(1, _origins);

    public IKernel CreateKernel(double entropy, double depth) => new PairKernel(_costs, entropy);
}
