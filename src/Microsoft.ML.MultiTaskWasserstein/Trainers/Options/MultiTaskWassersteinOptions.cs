using Microsoft.ML.MultiTaskWasserstein.Checks;
using Microsoft.ML.MultiTaskWasserstein.Families;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// The settings of Multi-task Wasserstein, whose penalty is <c>β Σ (θ⁺ + θ⁻) + α Σ_t [W(θ⁺_t, q⁺) + W(θ⁻_t, q⁻)]</c>:
/// W is the unbalanced transport cost, and the barycenters q are fitted too.
/// </summary>
public sealed class MultiTaskWassersteinOptions : L1ModelOptions
{
    /// <summary>Where the features sit. Required.</summary>
    public GroundMetric? GroundMetric { get; set; }

    /// <summary>
    /// α, how strongly the tasks are drawn to their barycenter; 0 gives the Lasso. Null chooses it by cross-validation.
    /// </summary>
    public double? TransportRegularization { get; set; }

    /// <summary>
    /// ε, above 0 and in the units of the costs: how far weight is blurred. Null chooses it by cross-validation.
    /// </summary>
    public double? EntropyRegularization { get; set; }

    /// <summary>
    /// γ, above 0 and in the units of the costs: the price of creating or destroying mass. Null chooses it by
    /// cross-validation.
    /// </summary>
    public double? MarginalRegularization { get; set; }

    /// <summary>
    /// The size of weight that counts as a mass of 1 in the entropy, the one term that depends on the data's units.
    /// Null means 1 where the penalties are given, and the labels' size over the features' where they are chosen. Set
    /// it to a model's <see cref="MultiTaskPenalties.WeightUnit"/> to repeat that model.
    /// </summary>
    public double? WeightUnit { get; set; }

    /// <summary>
    /// Gives exact zeros, which transport's entropy never leaves; 0, the default, keeps the optimum as it is. After the
    /// fit, each task's weakest weights are set to 0 for as long as the sum of |weight| × the feature's standard
    /// deviation stays within this fraction, from 0 to 1, of the label's standard deviation. The training rows' scores
    /// then move by no more than that, as a root mean square. 0.01 is a good value. The search keeps to sharp
    /// transport. A background stays dense, so set <see cref="MultiTaskOptions.FitBackground"/> to false as well.
    /// </summary>
    public double PruningTolerance { get; set; }

    /// <summary>The algorithm.</summary>
    public WassersteinSolver Solver { get; set; }

    internal override MultiTaskPenalties GivenPenalties =>
        new()
        {
            L1Regularization = L1Regularization,
            TransportRegularization = TransportRegularization,
            EntropyRegularization = EntropyRegularization,
            MarginalRegularization = MarginalRegularization,
            WeightUnit = WeightUnit,
        };

    internal override ModelFamily CreateFamily()
    {
        Require.Defined(Solver, nameof(Solver));
        Require.That(PruningTolerance is >= 0 and <= 1, PruningTolerance, nameof(PruningTolerance), "from 0 to 1");
        L1Settings l1 = CreateL1Settings();
        return new WassersteinFamily(CostsOf(GroundMetric), l1, Solver, Prunes: PruningTolerance > 0);
    }
}
