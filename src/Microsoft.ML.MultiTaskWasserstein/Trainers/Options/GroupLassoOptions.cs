using Microsoft.ML.MultiTaskWasserstein.Families;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>The settings of the group Lasso, whose penalty is <c>g Σ_j ‖θ_·j‖₂</c>.</summary>
public sealed class GroupLassoOptions : MultiTaskOptions
{
    /// <summary>g. Null chooses it by cross-validation.</summary>
    public double? GroupRegularization { get; set; }

    /// <summary>
    /// λ₂ in a further term <c>λ₂ ‖θ‖² / 2</c>, which gives the elastic net. Null means 0; it is never chosen.
    /// </summary>
    public double? L2Regularization { get; set; }

    internal override MultiTaskPenalties GivenPenalties =>
        new() { GroupRegularization = GroupRegularization, L2Regularization = L2Regularization };

    internal override ModelFamily CreateFamily() => new GroupLassoFamily();
}
