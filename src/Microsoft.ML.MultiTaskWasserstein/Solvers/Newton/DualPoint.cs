using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Transport;
using Microsoft.ML.MultiTaskWasserstein.Transport.Kernels;
using Microsoft.ML.MultiTaskWasserstein.Transport.LogSumExp;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Newton;

/// <summary>
/// A <see cref="WassersteinDual"/> evaluated at one point ν, and the weights, plans and barycenters that the point
/// implies.
/// <para>
/// Far from the optimum, a barycenter's mass q = exp(log q) can be enormous, and Newton's method lowers an exponential
/// only by a factor of e a step. So above a ceiling on log q, exp is replaced by its Taylor parabola, which Newton's
/// method leaves in one step. Under the ceiling, which is where the solver ends, the function is the true dual.
/// </para>
/// </summary>
internal sealed class DualPoint : TensorOwner
{
    private readonly Lazy<Primal> _primal;

    public DualPoint(
        WassersteinDual function,
        Tensor dual,
        Tensor correlations,
        Tensor slack,
        Tensor logScalings,
        Softmax softmax,
        double ceiling
    )
    {
        (Function, Dual, Correlations, Slack) = (function, Keep(dual), Keep(correlations), Keep(slack));
        (LogScalings, Softmax, Ceiling) = (Keep(logScalings), Own(softmax), ceiling);
        LogSums = Keep(function.Problem.ByPeers(softmax.LogSums));
        LogBarycenters = Keep(BarycenterStep.LogBarycenter(LogSums, null, function.Penalty.Kappa));
        _primal = new(Recover, LazyThreadSafetyMode.None);

        // Masses are summed relative to the largest or to the ceiling, so that none overflows.
        double largest = LogBarycenters.Largest();
        double scale = Math.Min(largest, ceiling);
        Tensor relative = LogBarycenters.Plus(-scale);
        Overshoot = largest > ceiling ? Keep(relative.ClampMin(0.0)) : null;
        double mass =
            relative.ClampMaxInPlace(0.0).ExpOrZeroInPlace().Total()
            + (Overshoot?.Inner(Overshoot.Times(0.5).AddInPlace(1.0)) ?? 0);
        LogLargestMass = scale + Math.Log(1 + largest - scale);
        TransportPart = function.Penalty.Softness * function.Problem.Peers * Math.Exp(scale) * mass;
        LossPart = function.Loss.Conjugate(dual);
    }

    public WassersteinDual Function { get; }

    /// <summary>ν, a row vector.</summary>
    public Tensor Dual { get; }

    /// <summary>Xᵀν, [responses, features].</summary>
    public Tensor Correlations { get; }

    /// <summary><c>s = 1 + (β ∓ Xᵀν) / (αγ)</c>.</summary>
    public Tensor Slack { get; }

    /// <summary><c>log u = −(γ/ε) log s</c>, plus the log of the weights' unit.</summary>
    public Tensor LogScalings { get; }

    public Softmax Softmax { get; }

    /// <summary>
    /// Whether the kernel sums lack only what rounding would lose. A product with a matrix lacks nothing.
    /// </summary>
    public bool SumsInFull => Function.Depth == IKernel.FullDepth || Softmax is ScaledSoftmax;

    /// <summary>log c, [barycenters, tasks, destinations].</summary>
    public Tensor LogSums { get; }

    /// <summary>log q, [barycenters, 1, destinations].</summary>
    public Tensor LogBarycenters { get; }

    public double Ceiling { get; }

    /// <summary>
    /// How far each log q is above the ceiling. Null if none is, and only then is <see cref="Gap"/> a certificate.
    /// </summary>
    public Tensor? Overshoot { get; }

    /// <summary>
    /// The log of the barycenters' largest mass, with masses above the ceiling counted by their parabola.
    /// </summary>
    public double LogLargestMass { get; }

    /// <summary>G(ν), the loss's conjugate.</summary>
    public double LossPart { get; }

    /// <summary><c>αεT Σ q</c>, which is infinite if it overflows.</summary>
    public double TransportPart { get; }

    public double Value => LossPart + TransportPart;

    /// <summary>Each task's fraction of what arrives at a barycenter's feature.</summary>
    public Tensor TaskFractions => _primal.Value.TaskFractions;

    /// <summary>μ: the plans' sums over the tasks' side, [barycenters, tasks, destinations].</summary>
    public Tensor Received => _primal.Value.Received;

    /// <summary>θ⁺ and θ⁻.</summary>
    public Tensor Parts => _primal.Value.Parts;

    /// <summary>θ, [responses, features].</summary>
    public Tensor Weights => _primal.Value.Weights;

    /// <summary>Xθ, a row vector.</summary>
    public Tensor Scores => _primal.Value.Scores;

    /// <summary><c>Xθ + ∇G(ν)</c>, a row vector.</summary>
    public Tensor Gradient => _primal.Value.Gradient;

    /// <summary>
    /// The exact duality gap of the implied weights, plans and barycenters. They are optimal for ν, so only the loss's
    /// part is left.
    /// </summary>
    public double Gap => _primal.Value.Gap;

    /// <summary>
    /// Bounds on the kernel sums at points nearby, for the caller to dispose. Null if the kernel cannot skip
    /// destinations.
    /// </summary>
    public SumBounds? Bounds(bool skipSameDestinations = false) =>
        Function.Kernel.CanSkip ? new(this, skipSameDestinations) : null;

    /// <inheritdoc cref="Softmax.Average"/>
    public Tensor Average(Tensor originValues) => Function.Problem.ByPeers(Softmax.Average(originValues.flatten(0, 1)));

    /// <inheritdoc cref="Softmax.Spread"/>
    public Tensor Spread(Tensor destinationMasses) => Softmax.Spread(destinationMasses.flatten(0, 1)).view(Slack.shape);

    private Primal Recover()
    {
        using var scope = NewDisposeScope();
        Problem problem = Function.Problem;

        // log(μ / q) = κ log(c / q).
        Tensor logRatios = (LogSums - LogBarycenters).MultiplyInPlace(Function.Penalty.Kappa);
        Tensor logMasses = Overshoot is null
            ? LogBarycenters
            : LogBarycenters.clone().ClampMaxInPlace(Ceiling).AddInPlace(Overshoot.log1p());
        Tensor received = logRatios.Plus(logMasses).ExpOrZeroInPlace();
        Tensor parts = Spread(received).div_(Slack);
        Tensor weights = (parts * Function.Signs).sum(dim: 0);
        Tensor scores = problem.Design.Predict(weights);
        Tensor gradient = scores - Function.Loss.ScoresAt(Dual);
        double gap = Function.Loss.Gap(scores, Dual);
        return new(
            Keep(logRatios.ExpOrZeroInPlace().MultiplyInPlace(1.0 / problem.Peers)),
            Keep(received),
            Keep(parts),
            Keep(weights),
            Keep(scores),
            Keep(gradient),
            gap
        );
    }

    private sealed record Primal(
        Tensor TaskFractions,
        Tensor Received,
        Tensor Parts,
        Tensor Weights,
        Tensor Scores,
        Tensor Gradient,
        double Gap
    );
}
