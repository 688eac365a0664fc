using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using Microsoft.ML.MultiTaskWasserstein.Penalties;
using Microsoft.ML.MultiTaskWasserstein.Transport.Kernels;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Newton;

/// <summary>
/// The negated dual of MTW, <c>f(ν) = G(ν) + αεT Σ q(ν)</c>, where G is the conjugate of the loss and T the number of
/// tasks. It is smooth and strongly convex. docs/mathematics.md derives it. The barycenters q follow from ν in four
/// steps:
/// <list type="number">
/// <item>Each origin has the slack <c>s = 1 + (β ∓ Xᵀν) / αγ</c>. The domain of f is where all are positive.</item>
/// <item>Its scaling is <c>u = s^(−γ/ε)</c>, times the weights' unit.</item>
/// <item>Each task and destination has the kernel sum <c>c = Σ_i u_i exp(−M_ij / ε)</c>.</item>
/// <item>A destination's q is the power mean of its c over the tasks, with the exponent κ = ε / (ε + γ).</item>
/// </list>
/// </summary>
internal sealed class WassersteinDual : TensorOwner
{
    private readonly Tensor _slackAtZero;
    private readonly Tensor _slackSlope;

    /// <param name="depth">A kernel sum may leave out the terms whose exponent is this far below its largest.</param>
    public WassersteinDual(
        Problem problem,
        WassersteinObjective objective,
        DeviceCosts costs,
        double depth = IKernel.FullDepth
    )
    {
        using var scope = NewDisposeScope();
        (Problem, Objective, Depth) = (problem, objective, depth);
        Kernel = Own(costs.CreateKernel(Penalty.Entropy, depth));
        Signs = Keep(problem.Compute.Upload(problem.NonNegative ? [1.0] : [1.0, -1.0], problem.Signs, 1, 1));
        Loss = Own(objective.Loss.On(problem));
        _slackAtZero = Keep(
            Penalty
                .L1.Strengths(problem)
                .expand(problem.Responses, problem.Features)
                .Times(1 / Penalty.Barrier)
                .contiguous()
        );
        _slackSlope = Keep(Signs.Times(-1 / Penalty.Barrier));
    }

    public Problem Problem { get; }

    public WassersteinObjective Objective { get; }

    public TransportTerm Penalty => Objective.Penalty;

    public ILoss Loss { get; }

    public IKernel Kernel { get; }

    public double Depth { get; }

    /// <summary>[signs, 1, 1].</summary>
    public Tensor Signs { get; }

    /// <summary>
    /// The longest step from <paramref name="point"/> that keeps every slack positive, given the step's correlations.
    /// </summary>
    public double LongestStep(DualPoint point, Tensor correlations)
    {
        using var scope = NewDisposeScope();
        double fastestFall = -(_slackSlope * correlations).div_(point.Slack).Smallest();
        return fastestFall > 0 ? 1 / fastestFall : double.PositiveInfinity;
    }

    /// <summary>
    /// f at the largest multiple of ν, up to 1, at which no slack is below a given one under 1. See
    /// <see cref="Evaluate"/>.
    /// </summary>
    public DualPoint EvaluateInside(Tensor dual, double smallestSlack, double ceiling, SumBounds? bounds = null)
    {
        using var scope = NewDisposeScope();
        Tensor correlations = Problem.Design.Correlate(dual);
        double multiple =
            1 / Math.Max(1, -(_slackSlope * correlations).div_(_slackAtZero.Plus(1 - smallestSlack)).Smallest());
        return Evaluate(dual.Times(multiple), correlations.Times(multiple), ceiling, bounds)
            ?? Evaluate(zeros_like(dual), zeros_like(correlations), ceiling)!;
    }

    /// <inheritdoc cref="LowerBound(Tensor)"/>
    public static double LowerBound(Problem problem, DeviceCosts costs, WassersteinObjective objective, double[] dual)
    {
        using var scope = NewDisposeScope();
        using var function = new WassersteinDual(problem, objective, costs);
        return function.LowerBound(problem.UploadRows(dual));
    }

    /// <summary>The dual's value, −f, which no objective value is below. It is −∞ outside the domain.</summary>
    public double LowerBound(Tensor dual)
    {
        using var scope = NewDisposeScope();
        using DualPoint? point = Evaluate(dual, Problem.Design.Correlate(dual), double.PositiveInfinity);
        return -point?.Value ?? double.NegativeInfinity;
    }

    /// <summary>f at the residuals r, whose correlations Xᵀν the caller knows. Null outside the domain.</summary>
    /// <param name="dual">ν.</param>
    /// <param name="correlations">Xᵀν.</param>
    /// <param name="bounds">From a point nearby, so that light destinations can be skipped.</param>
    public DualPoint? Evaluate(Tensor dual, Tensor correlations, double ceiling, SumBounds? bounds = null)
    {
        using var scope = NewDisposeScope();
        Tensor excess = _slackAtZero.PlusProduct(_slackSlope, correlations);
        if (!(excess.Smallest() > -1))
        {
            return null;
        }

        Tensor logScalings = excess
            .log1p()
            .MultiplyInPlace(-Penalty.Marginal / Penalty.Entropy)
            .AddInPlace(Math.Log(Penalty.WeightUnit));
        SkipRule? rule = Kernel.CanSkip
            ? bounds?.At(this, logScalings) ?? SumBounds.Alone(this, logScalings, ceiling)
            : null;
        return new(
            this,
            dual.alias(),
            correlations.alias(),
            excess.AddInPlace(1.0),
            logScalings,
            Kernel.Apply(logScalings.flatten(0, 1), rule),
            ceiling
        );
    }
}

/// <summary>
/// One MTW problem on given data. The solver passes through several on its way to the one that was asked for.
/// </summary>
internal sealed record WassersteinObjective(LossTerm Loss, TransportTerm Penalty)
{
    /// <summary>The objective a fraction of the way to another.</summary>
    public WassersteinObjective Towards(WassersteinObjective other, double fraction) =>
        new(Loss.Towards(other.Loss, fraction), Penalty.Towards(other.Penalty, fraction));
}
