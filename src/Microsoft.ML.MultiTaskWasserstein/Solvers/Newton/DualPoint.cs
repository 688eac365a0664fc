using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// The dual evaluated at one point, and the primal solution that the point implies. Where log q is above a ceiling,
/// exp is continued by its Taylor parabola: Newton's method leaves a parabola in one step, but an exponential only
/// by a factor of e a step. Under the ceiling, which is where the solver ends, the function is the true dual.
/// </summary>
internal sealed class DualPoint : TensorOwner
{
    private readonly Lazy<Primal> _primal;

    public DualPoint(WassersteinDual dual, Tensor residuals, Tensor correlations, Tensor slack, Tensor logScalings, Shares shares, Tensor? skipped, double ceiling)
    {
        (Dual, Residuals, Correlations, Slack) = (dual, Keep(residuals), Keep(correlations), Keep(slack));
        (LogScalings, Shares, Skipped, Ceiling) = (Keep(logScalings), Own(shares), skipped is null ? null : Keep(skipped), ceiling);
        LogSums = Keep(BySignAndTask(shares.LogSums));
        LogBarycenters = Keep(BarycenterStep.LogBarycenter(LogSums, null, dual.Kappa));
        _primal = new(Recover, LazyThreadSafetyMode.None);

        double largest = LogBarycenters.Largest(), scale = Math.Min(largest, ceiling);
        Tensor relative = LogBarycenters.Plus(-scale);
        Overshoot = largest > ceiling ? Keep(relative.AtLeast(0.0)) : null;
        double mass = relative.LowerTo(0.0).ExpOrZero().Total() + (Overshoot?.Inner(Overshoot.Times(0.5).Add(1.0)) ?? 0);
        LogLargestMass = scale + Math.Log(1 + largest - scale);
        Penalty = dual.Softness * dual.Problem.Tasks * Math.Exp(scale) * mass;
        Quadratic = residuals.Inner((residuals * dual.Noise).Scale(0.5).sub_(dual.Problem.Targets));
    }

    public WassersteinDual Dual { get; }

    /// <summary>r, [tasks, rows].</summary>
    public Tensor Residuals { get; }

    /// <summary>Xᵀr, [tasks, features].</summary>
    public Tensor Correlations { get; }

    /// <summary><c>s = 1 + (β ∓ Xᵀr) / (αγ)</c>.</summary>
    public Tensor Slack { get; }

    /// <summary><c>log u = −(γ/ε) log s</c>, plus the log of the weights' unit.</summary>
    public Tensor LogScalings { get; }

    public Shares Shares { get; }

    /// <summary>The targets whose sums may be mere bounds, [signs, 1, targets]; null if none.</summary>
    public Tensor? Skipped { get; }

    /// <summary>log c, [signs, tasks, targets].</summary>
    public Tensor LogSums { get; }

    /// <summary>log q, [signs, 1, targets].</summary>
    public Tensor LogBarycenters { get; }

    public double Ceiling { get; }

    /// <summary>How far each log q is above the ceiling. Null if none is, and only then is <see cref="Gap"/> a certificate.</summary>
    public Tensor? Overshoot { get; }

    /// <summary>The log of the largest mass that a barycenter feature acts with.</summary>
    public double LogLargestMass { get; }

    /// <summary><c>½ Σ σ‖r‖² − ⟨r, y⟩</c>.</summary>
    public double Quadratic { get; }

    /// <summary><c>αεT Σ q</c>, which is infinite if it overflows.</summary>
    public double Penalty { get; }

    public double Value => Quadratic + Penalty;

    /// <summary>Each task's fraction of what arrives at a barycenter's feature.</summary>
    public Tensor TaskFractions => _primal.Value.TaskFractions;

    /// <summary>μ: the plans' sums over the tasks' side.</summary>
    public Tensor Received => _primal.Value.Received;

    /// <summary>θ⁺ and θ⁻.</summary>
    public Tensor Parts => _primal.Value.Parts;

    /// <summary>θ, [tasks, features].</summary>
    public Tensor Weights => _primal.Value.Weights;

    /// <summary><c>σr + Xθ − y</c>, [tasks, rows].</summary>
    public Tensor Gradient => _primal.Value.Gradient;

    /// <summary>The exact duality gap of the implied weights, plans and barycenters: <c>Σ ‖gradient‖² / 2σ</c>.</summary>
    public double Gap => _primal.Value.Gap;

    /// <summary>Null where the kernel has no use for them.</summary>
    public SumBounds? Bounds(bool skipSameTargets = false) => Dual.Kernel.CanSkip ? new(this, skipSameTargets) : null;

    /// <inheritdoc cref="Shares.Average"/>
    public Tensor Average(Tensor sourceValues) => BySignAndTask(Shares.Average(sourceValues.flatten(0, 1)));

    /// <inheritdoc cref="Shares.Spread"/>
    public Tensor Spread(Tensor targetMasses) => BySignAndTask(Shares.Spread(targetMasses.flatten(0, 1)));

    private Tensor BySignAndTask(Tensor lines) => lines.view(Dual.Problem.Signs, Dual.Problem.Tasks, -1);

    private Primal Recover()
    {
        using var scope = NewDisposeScope();
        Problem problem = Dual.Problem;

        // log(μ / q) = κ log(c / q).
        Tensor logRatios = (LogSums - LogBarycenters).Scale(Dual.Kappa);
        Tensor logMasses = Overshoot is null ? LogBarycenters : LogBarycenters.clone().LowerTo(Ceiling).Add(Overshoot.log1p());
        Tensor received = logRatios.Plus(logMasses).ExpOrZero();
        Tensor parts = Spread(received).div_(Slack);
        Tensor weights = (parts * Dual.Signs).sum(dim: 0);
        Tensor gradient = problem.Design.Predict(weights).sub_(problem.Targets).AddProduct(Dual.Noise, Residuals);
        double gap = gradient.Inner(gradient / Dual.Noise) / 2;
        return new(Keep(logRatios.ExpOrZero().Scale(1.0 / problem.Tasks)), Keep(received), Keep(parts), Keep(weights), Keep(gradient), gap);
    }

    private sealed record Primal(Tensor TaskFractions, Tensor Received, Tensor Parts, Tensor Weights, Tensor Gradient, double Gap);
}
