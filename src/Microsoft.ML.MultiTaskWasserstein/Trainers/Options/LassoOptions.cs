using Microsoft.ML.MultiTaskWasserstein.Families;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>The settings of the Lasso, whose penalty is <c>β Σ_t ‖θ_t‖₁</c>.</summary>
public sealed class LassoOptions : L1ModelOptions
{
    internal override MultiTaskPenalties GivenPenalties => new() { L1Regularization = L1Regularization };

    internal override ModelFamily CreateFamily() => new LassoFamily(CreateL1Settings());
}
