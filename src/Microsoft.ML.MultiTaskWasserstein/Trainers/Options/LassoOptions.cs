namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>The settings of the Lasso, whose penalty is <c>β Σ_t ‖θ_t‖₁</c>.</summary>
public sealed class LassoOptions : L1ModelOptions
{
    internal override MultiTaskModelKind Kind => MultiTaskModelKind.Lasso;

    internal override MultiTaskPenalties GivenPenalties => new() { L1Regularization = L1Regularization };
}
