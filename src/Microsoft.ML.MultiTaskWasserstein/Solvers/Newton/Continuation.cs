using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// The softer problems that lead up to an MTW objective. Newton's method only sees a constraint from within about αε
/// of it, so αε starts wide and narrows. ε is raised only until the kernel reaches a feature's neighbours, and α does
/// the rest, which keeps the plans sparse at every stage.
/// </summary>
internal sealed class Continuation
{
    /// <summary>The most that one stage is sharper than the one before.</summary>
    private const double Narrowing = 2.5;

    /// <summary>The first width of a cold start, over the threshold that correlations are held to.</summary>
    private const double ColdWidth = 0.03;

    /// <summary>The first width of a warm start, over how far the constraints have moved.</summary>
    private const double WarmWidth = 0.007;

    private readonly Problem _problem;
    private readonly Objective _goal;
    private readonly double _spacing;

    public Continuation(Problem problem, GroundMetric metric, Objective goal) => (_problem, _spacing, _goal) = (problem, metric.Spacing, goal);

    /// <summary>The ε at which a neighbour's kernel entry is e^−4.</summary>
    private double NeighborEntropy => _spacing / 4;

    /// <summary>The objective a fraction of the way from one to another.</summary>
    public static Objective Between(Problem problem, Objective from, Objective to, double fraction)
    {
        double Mix(double first, double second) => first + (fraction * (second - first));
        double Offset(Objective objective) => objective.Transport * objective.Entropy * Math.Log(objective.WeightUnit);
        double transport = Mix(from.Transport, to.Transport), entropy = Mix(from.Entropy, to.Entropy), l1 = Mix(from.L1 ?? 0, to.L1 ?? 0);
        bool sameFactors = ReferenceEquals(from.L1Factors, to.L1Factors);
        return new()
        {
            L1 = sameFactors ? l1 : 1,
            L1Factors = sameFactors ? to.L1Factors : [.. Enumerable.Range(0, problem.Tasks * problem.Features)
                .Select(index => Mix((from.L1 ?? 0) * (from.L1Factors?[index] ?? 1), (to.L1 ?? 0) * (to.L1Factors?[index] ?? 1)))],
            Transport = transport,
            Entropy = entropy,
            Marginal = Mix(from.Marginal, to.Marginal),
            WeightUnit = Math.Exp(Mix(Offset(from), Offset(to)) / (transport * entropy)),
            Noise = [.. Enumerable.Range(0, problem.Tasks).Select(task => Mix(from.Noise?[task] ?? 1, to.Noise?[task] ?? 1))],
        };
    }

    /// <summary>The objectives to solve in turn, ending with the goal itself.</summary>
    /// <param name="start">The optimum of a neighbouring objective, or null for a cold start.</param>
    public Objective[] Stages(DualPoint? start)
    {
        using var scope = NewDisposeScope();
        double largestUseful = (_problem.TargetCorrelations / _goal.NoiseLevels(_problem)).abs_().Largest();
        double width = Math.Min(ColdWidth * largestUseful, Math.Max(ColdWidth * TypicalL1(), _goal.Transport * NeighborEntropy));
        width = start is null ? width : Math.Min(width, WarmWidth * Disturbance(start));

        double softening = width / _goal.Transport * ((1 / _goal.Entropy) + (1 / _goal.Marginal));
        int count = softening > 1.5 ? (int)Math.Min(40, Math.Ceiling(Math.Log(softening) / Math.Log(Narrowing))) : 0;
        return [.. Enumerable.Range(0, count).Select(stage => Softened(Math.Pow(softening, (double)(count - stage) / count))), _goal];
    }

    /// <summary>How far a point's constraints move on the way to the goal, over the threshold that correlations are held to.</summary>
    public double RelativeMove(DualPoint start)
    {
        using var scope = NewDisposeScope();
        return Disturbance(start) / (TypicalL1() + (_goal.Transport * _spacing));
    }

    private double TypicalL1() => _goal.L1Factors is null ? _goal.L1 ?? 0 : _goal.L1Strengths(_problem).median().Total();

    /// <summary>How far the constraints that hold a point's weights lie from the goal's, in units of correlation.</summary>
    private double Disturbance(DualPoint start)
    {
        Objective present = start.Dual.Objective;
        Tensor strengths = present.L1Strengths(_problem), masses = start.Parts.sum(dim: 0);
        Tensor changes = minimum((_goal.L1Strengths(_problem) - strengths).abs_(), strengths);
        double sharpening = start.Dual.Softness - (_goal.Transport * _goal.Entropy);
        return (masses.Inner(changes) / Math.Max(masses.Total(), double.Epsilon))
            + (Math.Abs(_goal.Transport - present.Transport) * _spacing)
            + (Math.Max(0, sharpening) / (Narrowing * WarmWidth));
    }

    /// <summary>The goal made some times softer.</summary>
    private Objective Softened(double softening)
    {
        double entropy = Math.Clamp(NeighborEntropy, _goal.Entropy, _goal.Entropy * softening), typicalWeight = 0.3 * _problem.WeightUnit;
        return _goal with
        {
            Entropy = entropy,
            Transport = _goal.Transport * softening * _goal.Entropy / entropy,
            Marginal = Math.Max(_goal.Marginal, Math.Min(1, _goal.Marginal / _goal.Entropy) * entropy),

            // A unit acts as a shift of β by αε log(unit), which is kept the same, so the path ignores the user's units.
            WeightUnit = typicalWeight * Math.Pow(_goal.WeightUnit / typicalWeight, 1 / softening),
        };
    }
}
