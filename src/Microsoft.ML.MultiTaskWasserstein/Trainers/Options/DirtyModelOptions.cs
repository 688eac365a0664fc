using Microsoft.ML.MultiTaskWasserstein.Families;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// The settings of the Dirty model, whose penalty is <c>g Σ_j ‖C_·j‖₂ + β ‖S‖₁</c> with θ = C + S. For T tasks it is
/// the group Lasso where g ≤ β, and the Lasso where g ≥ √T β.
/// </summary>
public sealed class DirtyModelOptions : MultiTaskOptions
{
    /// <summary>g, on the common part. Null chooses it by cross-validation.</summary>
    public double? GroupRegularization { get; set; }

    /// <summary>β, on the specific part. Null chooses it by cross-validation.</summary>
    public double? L1Regularization { get; set; }

    internal override MultiTaskPenalties GivenPenalties =>
        new() { GroupRegularization = GroupRegularization, L1Regularization = L1Regularization };

    internal override ModelFamily CreateFamily() => new DirtyFamily();
}
