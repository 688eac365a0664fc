using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Losses;

/// <summary><c>−Σ_k y_k log p_k</c>, where p is the softmax of a row's scores over its task's outputs.</summary>
internal sealed record MultinomialLoss : LogLoss
{
    public override double CurvatureBound => 0.5;

    public override bool CouplesOutputs => true;

    public override Tensor Values(Tensor scores, Tensor labels) => scores.log_softmax(-2).mul_(labels).neg_();

    public override (Tensor Residuals, Tensor Curvatures) Derivatives(Tensor scores, Tensor labels)
    {
        Tensor probabilities = scores.log_softmax(-2).ClampMinInPlace(SmallestLog).exp_();
        return (labels - probabilities, probabilities);
    }

    public override Tensor ScoresOf(Tensor residuals, Tensor labels) => Log(labels - residuals);

    public override Tensor Bend(Tensor residuals, Tensor change, Tensor labels) => LogAfter(labels - residuals, change);

    public override Tensor Smoothed(Tensor labels, Func<Tensor, Tensor> halfRowIfNever)
    {
        Tensor raised = labels.Plus(halfRowIfNever(labels));
        return raised.div_(raised.sum(-2, keepdim: true));
    }
}
