using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Losses;

/// <summary>
/// The two ways from logits to probabilities. Under a softmax the outcomes are the tasks, and a tensor over them is
/// [1, tasks, rows]. Otherwise each task and row has the outcomes yes and no, which are stacked before a row vector.
/// Either way an outcome that is nearly impossible keeps all its digits.
/// </summary>
internal sealed class Outcomes(bool isMultinomial)
{
    /// <summary>Probabilities are kept above e^−300, so that their products and logarithms stay finite.</summary>
    public const double SmallestLog = -300;

    public bool IsMultinomial => isMultinomial;

    /// <summary>The log-probabilities at logits, which are a row vector.</summary>
    public Tensor LogProbabilities(Tensor logits) =>
        isMultinomial ? logits.log_softmax(0).unsqueeze(0) : nn.functional.logsigmoid(stack([logits, -logits], 0));

    /// <summary>Logits that give these log-probabilities.</summary>
    public Tensor Logits(Tensor logProbabilities) =>
        isMultinomial ? logProbabilities[0] : logProbabilities[0] - logProbabilities[1];

    /// <summary>
    /// How all outcomes' probabilities change when those of the classes, or of yes, change by a row vector.
    /// </summary>
    public Tensor Changes(Tensor change) => isMultinomial ? change.unsqueeze(0) : stack([change, -change], 0);

    /// <summary>The probabilities of all outcomes, from those of the classes or of yes.</summary>
    public Tensor Complete(Tensor probabilities) =>
        isMultinomial ? probabilities.unsqueeze(0) : stack([probabilities, (-probabilities).AddInPlace(1.0)], 0);

    /// <summary>Labels minus probabilities as a row vector, from tensors over the outcomes.</summary>
    public Tensor Residuals(Tensor labels, Tensor probabilities) =>
        isMultinomial
            ? labels[0] - probabilities[0]
            : (labels[0] * probabilities[1]).AddProductInPlace(labels[1], probabilities[0], -1);
}
