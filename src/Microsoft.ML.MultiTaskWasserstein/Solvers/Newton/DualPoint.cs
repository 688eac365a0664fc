using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>The dual evaluated at one point, and the primal solution that the point implies.</summary>
internal sealed class DualPoint : TensorOwner
{
    private readonly Lazy<Primal> _primal;

    public DualPoint(WassersteinDual dual, Tensor residuals, Tensor correlations, Tensor slack, Tensor logScalings, Shares shares, Tensor logBarycenters)
    {
        (Dual, Residuals, Correlations, Slack) = (dual, Keep(residuals), Keep(correlations), Keep(slack));
        (LogScalings, Shares, LogBarycenters) = (Keep(logScalings), Own(shares), Keep(logBarycenters));
        _primal = new(Recover, LazyThreadSafetyMode.None);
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

    /// <summary>log q, [signs, 1, features].</summary>
    public Tensor LogBarycenters { get; }

    /// <summary><c>½ Σ σ‖r‖² − ⟨r, y⟩</c>.</summary>
    public required double Quadratic { get; init; }

    /// <summary><c>αεT Σ q</c>, which is infinite if it overflows.</summary>
    public required double Penalty { get; init; }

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

    /// <summary>The log of <see cref="Penalty"/>, and its derivative along a change of the correlations. Neither overflows.</summary>
    public (double LogPenalty, double Rate) PenaltyGrowth(Tensor correlations)
    {
        using var scope = NewDisposeScope();
        double largest = LogBarycenters.Largest();
        Tensor received = LogRatios().add_(LogBarycenters - largest).ExpOrZero();
        double mass = Dual.Softness * received.Total();
        return (largest + Math.Log(mass), (PartsFrom(received) * Dual.Signs).Inner(correlations) / mass);
    }

    /// <summary><c>log(μ / q) = κ log(c / q)</c>.</summary>
    private Tensor LogRatios() => (Shares.LogSums.view(Slack.shape) - LogBarycenters).mul_(Dual.Kappa);

    private Tensor PartsFrom(Tensor received) => Shares.Spread(received.view(-1, Dual.Problem.Features)).view(Slack.shape).div_(Slack);

    private Primal Recover()
    {
        using var scope = NewDisposeScope();
        Problem problem = Dual.Problem;
        Tensor logRatios = LogRatios();
        Tensor received = (logRatios + LogBarycenters).ExpOrZero();
        Tensor parts = PartsFrom(received);
        Tensor weights = (parts * Dual.Signs).sum(dim: 0);
        Tensor gradient = problem.Design.Predict(weights).sub_(problem.Targets).addcmul_(Dual.Noise, Residuals, 1.0);
        double gap = gradient.Inner(gradient / Dual.Noise) / 2;
        return new(Keep(logRatios.ExpOrZero().div_(problem.Tasks)), Keep(received), Keep(parts), Keep(weights), Keep(gradient), gap);
    }

    private sealed record Primal(Tensor TaskFractions, Tensor Received, Tensor Parts, Tensor Weights, Tensor Gradient, double Gap);
}
