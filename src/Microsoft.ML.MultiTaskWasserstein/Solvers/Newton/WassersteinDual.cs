using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// The negated dual of MTW, <c>f(r) = ½ Σ σ‖r‖² − ⟨r, y⟩ + αεT Σ q(r)</c>: smooth, strongly convex, and a function of
/// the residuals alone. docs/mathematics.md derives it. Tensors over sources or targets are [signs, tasks, features].
/// </summary>
internal sealed class WassersteinDual : TensorOwner
{
    private readonly Tensor _slackAtZero;
    private readonly Tensor _slackSlope;

    /// <param name="problem">The full problem.</param>
    /// <param name="objective">Its objective.</param>
    /// <param name="features">The part of it to sum over.</param>
    /// <param name="depth">How far below the largest exponent a log-sum-exp must look.</param>
    public WassersteinDual(Problem problem, Objective objective, IFeatureSet features, double depth = TransportKernel.FullDepth)
    {
        using var scope = NewDisposeScope();
        (Problem, Objective, Depth) = (features.Problem, objective, depth);
        Kernel = Own(features.CreateKernel(objective.Entropy, depth));
        Signs = Keep(problem.Compute.Upload(problem.NonNegative ? [1.0] : [1.0, -1.0], problem.Signs, 1, 1));
        Noise = Keep(objective.NoiseLevels(problem));
        double barrier = objective.Transport * objective.Marginal;
        _slackAtZero = Keep(features.Restrict(objective.L1Strengths(problem)).Scale(1 / barrier));
        _slackSlope = Keep(Signs.Times(-1 / barrier));
    }

    /// <inheritdoc cref="IFeatureSet.Problem"/>
    public Problem Problem { get; }

    public Objective Objective { get; }

    public IKernel Kernel { get; }

    public double Depth { get; }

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

    /// <summary>f at the largest multiple of r, up to 1, at which no slack is below a given one under 1. See <see cref="Evaluate"/>.</summary>
    public DualPoint EvaluateInside(Tensor residuals, double smallestSlack, double ceiling, SumBounds? bounds = null)
    {
        using var scope = NewDisposeScope();
        Tensor correlations = Problem.Design.Correlate(residuals);
        double multiple = 1 / Math.Max(1, -(_slackSlope * correlations).div_(_slackAtZero.Plus(1 - smallestSlack)).Smallest());
        return Evaluate(residuals.Times(multiple), correlations.Times(multiple), ceiling, bounds) ?? Evaluate(zeros_like(residuals), zeros_like(correlations), ceiling)!;
    }

    /// <inheritdoc cref="LowerBound(Tensor)"/>
    public static double LowerBound(AllFeatures all, Objective objective, double[] residuals)
    {
        using var scope = NewDisposeScope();
        Problem problem = all.Problem;
        using var dual = new WassersteinDual(problem, objective, all);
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
    /// <param name="bounds">From a point nearby, so that light targets can be skipped.</param>
    public DualPoint? Evaluate(Tensor residuals, Tensor correlations, double ceiling, SumBounds? bounds = null)
    {
        using var scope = NewDisposeScope();
        Tensor excess = _slackAtZero.PlusProduct(_slackSlope, correlations);
        if (!(excess.Smallest() > -1))
        {
            return null;
        }

        Tensor logScalings = excess.log1p().Scale(-Objective.Marginal / Objective.Entropy).Add(Math.Log(Objective.WeightUnit));
        SkippedTargets? skipped = Kernel.CanSkip ? bounds?.At(this, logScalings) : null;
        return new(this, residuals.alias(), correlations.alias(), excess.Add(1.0), logScalings, Kernel.Apply(logScalings.flatten(0, 1), skipped), skipped?.Mask, ceiling);
    }
}
