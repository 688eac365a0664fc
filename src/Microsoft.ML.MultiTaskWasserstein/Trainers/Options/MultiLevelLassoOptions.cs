using Microsoft.ML.MultiTaskWasserstein.Families;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// The settings of the multi-level Lasso, whose penalty <c>m Σ_j sqrt(‖θ_·j‖₁)</c> is not convex: the fit is a local
/// minimum.
/// </summary>
public sealed class MultiLevelLassoOptions : MultiTaskOptions
{
    /// <summary>m, which is <c>2 sqrt(μλ/T)</c> in the paper's terms. Null chooses it by cross-validation.</summary>
    public double? MultiLevelRegularization { get; set; }

    internal override MultiTaskPenalties GivenPenalties =>
        new() { MultiLevelRegularization = MultiLevelRegularization };

    internal override ModelFamily CreateFamily() => new MultiLevelFamily();
}
