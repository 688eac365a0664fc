using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// The softer problems that lead up to an MTW objective. Newton's method only sees a constraint from within about αε
/// of it, so αε starts wide and narrows. ε is raised only until the kernel reaches a feature's neighbours, and α does
/// the rest, which keeps the plans sparse at every stage.
/// </summary>
internal sealed class Continuation
{
    private readonly Objective _goal;
    private readonly double _widestEntropy;
    private readonly double _dataUnit;

    public Continuation(Problem problem, GroundMetric metric, Objective goal)
    {
        using var scope = NewDisposeScope();
        _goal = goal;
        _dataUnit = problem.WeightUnit * Tune.Get("UNIT", 1);
        _widestEntropy = Math.Max(goal.Entropy, metric.Spacing * Tune.Get("CAP", 0.25));
        double largestUseful = (problem.TargetCorrelations / goal.NoiseLevels(problem)).abs_().Largest();
        double l1 = goal.L1Factors is null ? goal.L1 ?? 0 : goal.L1Strengths(problem).median().Total();
        double start = Tune.Get("START", 0.1);
        double width = Math.Min(start * largestUseful, Math.Max(start * l1, goal.Transport * metric.Spacing * Tune.Get("CAP", 0.25)));
        ColdSoftening = Math.Max(1, width / Width);
    }

    /// <summary>How many times softer than the goal a problem must be to be solved from r = 0.</summary>
    public double ColdSoftening { get; }

    /// <summary>The goal's 1 / (1/αε + 1/αγ).</summary>
    public double Width => _goal.Transport * _goal.Entropy * _goal.Marginal / (_goal.Entropy + _goal.Marginal);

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

    /// <summary>The goal made some times softer.</summary>
    public Objective Softened(double softening)
    {
        if (softening == 1)
        {
            return _goal;
        }

        double entropy = Math.Min(_goal.Entropy * softening, _widestEntropy);
        return _goal with
        {
            Entropy = entropy,
            Transport = _goal.Transport * softening * _goal.Entropy / entropy,
            Marginal = Math.Max(_goal.Marginal, Math.Min(1, _goal.Marginal / _goal.Entropy) * entropy),

            // A unit acts as a shift of β by αε log(unit), which is kept the same, so the path ignores the user's units.
            WeightUnit = _dataUnit * Math.Pow(_goal.WeightUnit / _dataUnit, 1 / softening),
        };
    }
}
