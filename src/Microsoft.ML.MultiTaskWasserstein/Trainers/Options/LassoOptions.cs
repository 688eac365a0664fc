using Microsoft.ML.MultiTaskWasserstein.Families;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>The settings of the Lasso, whose penalty is <c>β Σ_t ‖θ_t‖₁</c>.</summary>
public sealed class LassoOptions : L1ModelOptions
{
    /// <summary>
    /// λ₂ in a further term <c>λ₂ ‖θ‖² / 2</c>, which gives the elastic net. Null means 0; it is never chosen.
    /// </summary>
    public double? L2Regularization { get; set; }

    internal override MultiTaskPenalties GivenPenalties =>
        new() { L1Regularization = L1Regularization, L2Regularization = L2Regularization };

    internal override ModelFamily CreateFamily() => new LassoFamily(CreateL1Settings());
}
