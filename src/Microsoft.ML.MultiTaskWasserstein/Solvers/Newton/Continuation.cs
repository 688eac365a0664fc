using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Geometry;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using Microsoft.ML.MultiTaskWasserstein.Penalties;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Newton;

/// <summary>
/// The softer problems that lead up to an MTW objective, called stages.
/// <para>
/// In the dual, each weight gives a constraint on its correlation that is smoothed over a width of about
/// αε. Newton's method only sees a constraint from within that width, so αε starts wide and narrows from stage to
/// stage. To widen it, ε is raised only until the kernel reaches a feature's neighbours, and α does the rest. That
/// keeps the plans sparse at every stage.
/// </para>
/// </summary>
internal sealed class Continuation(Problem problem, ICosts costs, WassersteinObjective goal)
{
    /// <summary>The most that one stage is sharper than the one before.</summary>
    private const double Narrowing = 2.5;

    /// <summary>
    /// The first αε of a cold start, as a fraction of β or, if that is less, of the largest correlation.
    /// </summary>
    private const double ColdWidth = 0.03;

    /// <summary>The first αε of a warm start, as a fraction of the <see cref="ConstraintShift"/>.</summary>
    private const double WarmWidth = 0.007;

    private const int MostStages = 40;

    private readonly TransportTerm _goal = goal.Penalty;
    private readonly double _spacing = costs.Statistics.Spacing;

    /// <summary>
    /// The ε at which a neighbour's kernel entry is e^−4. Without a table each term must be searched for, and a
    /// narrower kernel is worth its further steps.
    /// </summary>
    private double NeighborEntropy => _spacing / (costs.HasTable ? 4 : 10);

    /// <summary>The objectives to solve in turn, ending with the goal itself.</summary>
    /// <param name="loss">The goal's loss.</param>
    /// <param name="start">The optimum of a neighbouring objective, or null for a cold start.</param>
    public WassersteinObjective[] Stages(ILoss loss, DualPoint? start)
    {
        using var scope = NewDisposeScope();
        double largestCorrelation = loss.CorrelationsAtZero().abs_().Largest();
        double width = Math.Min(
            ColdWidth * largestCorrelation,
            Math.Max(ColdWidth * TypicalL1(), _goal.Strength * NeighborEntropy)
        );
        width = start is null ? width : Math.Min(width, WarmWidth * ConstraintShift(start));

        // The goal's own width is 1 / (1/αε + 1/αγ).
        double softening = width / _goal.Strength * ((1 / _goal.Entropy) + (1 / _goal.Marginal));
        int count =
            softening > 1.5 ? (int)Math.Min(MostStages, Math.Ceiling(Math.Log(softening) / Math.Log(Narrowing))) : 0;
        return
        [
            .. Enumerable
                .Range(0, count)
                .Select(stage =>
                    goal with
                    {
                        Penalty = Softened(Math.Pow(softening, (double)(count - stage) / count)),
                    }
                ),
            goal,
        ];
    }

    private double TypicalL1() =>
        _goal.L1.Factors is null ? _goal.L1.Strength : _goal.L1.Strengths(problem).median().Total();

    /// <summary>
    /// How far the constraints that hold a point's weights lie from the goal's, in units of correlation. They move with
    /// β, averaged by weight, with the price α of a step to a neighbour, and with any narrowing.
    /// </summary>
    private double ConstraintShift(DualPoint start)
    {
        TransportTerm present = start.Function.Penalty;
        Tensor strengths = present.L1.Strengths(problem);
        Tensor masses = start.Parts.sum(dim: 0);
        Tensor changes = minimum((_goal.L1.Strengths(problem) - strengths).abs_(), strengths);
        return (masses.Inner(changes) / Math.Max(masses.Total(), double.Epsilon))
            + (Math.Abs(_goal.Strength - present.Strength) * _spacing)
            + (Math.Max(0, present.Softness - _goal.Softness) / (Narrowing * WarmWidth));
    }

    /// <summary>The goal's penalty with αε multiplied by a factor.</summary>
    private TransportTerm Softened(double softening)
    {
        double entropy = Math.Clamp(NeighborEntropy, _goal.Entropy, _goal.Entropy * softening);
        double typicalWeight = 0.3 * problem.WeightUnit;
        return _goal with
        {
            Entropy = entropy,
            Strength = _goal.Strength * softening * _goal.Entropy / entropy,
            Marginal = Math.Max(_goal.Marginal, Math.Min(1, _goal.Marginal / _goal.Entropy) * entropy),

            // A unit acts as a shift of β by αε log(unit). That shift is kept the same, so the stages ignore the user's
            // units.
            WeightUnit = typicalWeight * Math.Pow(_goal.WeightUnit / typicalWeight, 1 / softening),
        };
    }
}
