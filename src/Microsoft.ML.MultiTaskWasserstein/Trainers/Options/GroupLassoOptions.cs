using Microsoft.ML.MultiTaskWasserstein.Families;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>The settings of the group Lasso, whose penalty is <c>g Σ_j ‖θ_·j‖₂</c>.</summary>
public sealed class GroupLassoOptions : MultiTaskOptions
{
    /// <summary>g. Null chooses it by cross-validation.</summary>
    public double? GroupRegularization { get; set; }

    internal override MultiTaskPenalties GivenPenalties => new() { GroupRegularization = GroupRegularization };

    internal override ModelFamily CreateFamily() => new GroupLassoFamily();
}
