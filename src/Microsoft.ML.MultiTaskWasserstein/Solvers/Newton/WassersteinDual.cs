using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// The negated dual of MTW, <c>f(r) = ½ Σ σ‖r‖² − ⟨r, y⟩ + αεT Σ q(r)</c>: smooth, strongly convex, and a function of
/// the residuals alone. docs/mathematics.md derives it. Tensors over features are [signs, tasks, features].
/// </summary>
internal sealed class WassersteinDual : TensorOwner
{
    private readonly Tensor _slackAtZero;
    private readonly Tensor _slackSlope;

    public WassersteinDual(Problem problem, Objective objective, DeviceMetric metric, double depth = TransportKernel.FullDepth)
    {
        using var scope = NewDisposeScope();
        (Problem, Objective) = (problem, objective);
        Kernel = Own(new TransportKernel(metric, objective.Entropy, depth));
        Signs = Keep(problem.Compute.Upload(problem.NonNegative ? [1.0] : [1.0, -1.0], problem.NonNegative ? 1 : 2, 1, 1));
        Noise = Keep(objective.NoiseLevels(problem));
        double barrier = objective.Transport * objective.Marginal;
        _slackAtZero = Keep(objective.L1Strengths(problem).Scale(1 / barrier));
        _slackSlope = Keep(Signs.Times(-1 / barrier));
    }

    public Problem Problem { get; }

    public Objective Objective { get; }

    public TransportKernel Kernel { get; }

    /// <summary>[signs, 1, 1].</summary>
    public Tensor Signs { get; }

    /// <summary>σ, [tasks, 1].</summary>
    public Tensor Noise { get; }

    public double Kappa => Objective.Entropy / (Objective.Entropy + Objective.Marginal);

    /// <summary>αε: the change in a correlation that changes a weight by a factor of e.</summary>
    public double Softness => Objective.Transport * Objective.Entropy;

    /// <summary>The longest step from <paramref name="point"/> that keeps every slack positive, given the step's correlations.</summary>
    public double LongestStep(DualPoint point, Tensor correlations)
    {
        using var scope = NewDisposeScope();
        double fastestFall = -(_slackSlope * correlations).div_(point.Slack).Smallest();
        return fastestFall > 0 ? 1 / fastestFall : double.PositiveInfinity;
    }

    /// <summary>The largest multiple, up to 1, of a point with these correlations at which no slack is below a given one under 1.</summary>
    public double LargestMultiple(Tensor correlations, double smallestSlack)
    {
        using var scope = NewDisposeScope();
        return 1 / Math.Max(1, -(_slackSlope * correlations).div_(_slackAtZero.Plus(1 - smallestSlack)).Smallest());
    }

    /// <inheritdoc cref="LowerBound(Tensor)"/>
    public static double LowerBound(Problem problem, Objective objective, DeviceMetric metric, double[] residuals)
    {
        using var scope = NewDisposeScope();
        using var dual = new WassersteinDual(problem, objective, metric);
        return dual.LowerBound(problem.Compute.Upload(residuals, problem.Tasks, problem.Rows));
    }

    /// <summary>The dual's value, −f, which no objective value is below. It is −∞ outside the domain.</summary>
    public double LowerBound(Tensor residuals)
    {
        using var scope = NewDisposeScope();
        using DualPoint? point = Evaluate(residuals, Problem.Design.Correlate(residuals), double.PositiveInfinity);
        return -point?.Value ?? double.NegativeInfinity;
    }

    /// <summary>f at the residuals r, whose correlations Xᵀr the caller knows. Null outside the domain.</summary>
    /// <param name="residuals">r.</param>
    /// <param name="correlations">Xᵀr.</param>
    /// <param name="ceiling">See <see cref="DualPoint"/>.</param>
    /// <param name="logMassNearby">The <see cref="DualPoint.LogLargestMass"/> of a point nearby, against which light targets may be skipped.</param>
    public DualPoint? Evaluate(Tensor residuals, Tensor correlations, double ceiling, double? logMassNearby = null)
    {
        using var scope = NewDisposeScope();
        Tensor excess = _slackAtZero.PlusProduct(_slackSlope, correlations);
        if (!(excess.Smallest() > -1))
        {
            return null;
        }

        Tensor logScalings = excess.log1p().Scale(-Objective.Marginal / Objective.Entropy).Add(Math.Log(Objective.WeightUnit));
        NegligibleTargets? negligible = logMassNearby is double logMass ? new(Problem.Tasks, Kappa, logMass - Kernel.Depth - Math.Log(Problem.Features)) : null;
        Shares shares = Kernel.Apply(logScalings.view(-1, Problem.Features), negligible);
        Tensor logBarycenters = BarycenterStep.LogBarycenter(shares.LogSums.view(excess.shape), null, Kappa);
        return new(this, residuals.alias(), correlations.alias(), excess.Add(1.0), logScalings, shares, logBarycenters, ceiling);
    }
}
