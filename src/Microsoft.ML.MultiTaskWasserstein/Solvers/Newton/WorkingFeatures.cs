using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Transport;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Newton;

/// <summary>
/// The heaviest targets of each sign at some point, and for each task the sources that come nearest to feeding them.
/// </summary>
internal sealed class WorkingFeatures : TensorOwner, IFeatureSet
{
    /// <summary>
    /// A ranking needs little more than the largest term of each sum, or a kernel's own bound on that.
    /// </summary>
    private const double RankingDepth = 2;

    // [tasks, sources], and the costs from them to the targets, [signs, tasks, sources, targets].
    private readonly Tensor _sources;
    private readonly Tensor _costs;

    /// <param name="all">The full problem.</param>
    /// <param name="point">A point of its dual.</param>
    /// <param name="targetCount">
    /// How many targets to keep for each sign. Each task gets as many sources as there are targets in all.
    /// </param>
    public WorkingFeatures(AllFeatures all, DualPoint point, int targetCount)
    {
        using var scope = NewDisposeScope();
        Problem problem = all.Problem;
        double entropy = point.Function.Penalty.Entropy;
        Tensor logSums = point.LogSums;
        Tensor logBarycenters = point.LogBarycenters;
        Tensor targets = logBarycenters.topk(targetCount, 2, sorted: false).indexes;

        // A source is ranked by its shares in these targets, whatever their masses, since any of them may become heavy.
        Tensor logChosen = empty_like(logBarycenters)
            .Fill(double.NegativeInfinity)
            .scatter_(2, targets, zeros_like(logBarycenters));
        using IKernel backward = all.Costs.Transposed.CreateKernel(entropy, RankingDepth);
        using Shares reach = backward.Apply(
            (logChosen - logSums).flatten(0, 1),
            new(null, _ => ones_like(logChosen, ScalarType.Bool))
        );
        Tensor logShares = reach.LogSums.view(logSums.shape).Plus(point.LogScalings).amax([0]);
        _sources = Keep(logShares.topk(problem.Signs * targetCount, 1, sorted: false).indexes);

        Problem = Own(new Problem(problem.Design.Select(_sources), problem.Targets.alias(), problem.NonNegative));
        _costs = Keep(
            all.Costs.CostsBetween(_sources.view(1, -1).expand(problem.Signs, -1), targets.squeeze(1))
                .view(problem.Signs, problem.Tasks, -1, targetCount)
        );
    }

    public Problem Problem { get; }

    public Tensor Restrict(Tensor values) => values.gather(1, _sources);

    public IKernel CreateKernel(double entropy, double depth) => new PairKernel(_costs, entropy);
}
