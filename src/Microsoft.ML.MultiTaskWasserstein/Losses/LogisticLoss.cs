using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Losses;

/// <summary>
/// <c>−y log p − (1 − y) log q</c> for each output, where p is the sigmoid of the score and q that of its negative.
/// q is never computed as 1 − p, so that a nearly impossible answer keeps its digits.
/// </summary>
internal sealed record LogisticLoss : LogLoss
{
    public override double CurvatureBound => 0.25;

    public override Tensor Values(Tensor scores, Tensor labels) =>
        nn
            .functional.logsigmoid(-scores)
            .mul_(labels.Plus(-1.0))
            .AddProductInPlace(nn.functional.logsigmoid(scores), labels, -1);

    public override (Tensor Residuals, Tensor Curvatures) Derivatives(Tensor scores, Tensor labels)
    {
        Tensor logits = scores.ClampMin(SmallestLog).ClampMaxInPlace(-SmallestLog);
        Tensor yes = logits.sigmoid();
        Tensor no = logits.neg_().sigmoid_();
        return (labels.Plus(-1.0).mul_(yes).AddProductInPlace(labels, no), yes.mul_(no));
    }

    public override Tensor ScoresOf(Tensor residuals, Tensor labels) =>
        Log(labels - residuals).sub_(Log(residuals - labels.Plus(-1.0)));

    public override Tensor Bend(Tensor residuals, Tensor change, Tensor labels) =>
        LogAfter(labels - residuals, change).sub_(LogAfter(residuals - labels.Plus(-1.0), -change));

    public override Tensor Smoothed(Tensor labels, Func<Tensor, Tensor> halfRowIfNever) =>
        labels.Plus(halfRowIfNever(labels)).sub_(halfRowIfNever(labels.Plus(-1.0)));
}
