using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Losses;

/// <summary><c>(y − z)² / 2</c> for each output.</summary>
internal sealed record HalfSquaredError : RowLoss
{
    public override double CurvatureBound => 1;

    public override Tensor Values(Tensor scores, Tensor labels) => (labels - scores).Squared().MultiplyInPlace(0.5);

    public override (Tensor Residuals, Tensor Curvatures) Derivatives(Tensor scores, Tensor labels) =>
        (labels - scores, ones_like(scores));

    public override Tensor ScoresOf(Tensor residuals, Tensor labels) => labels - residuals;
}
