using Microsoft.ML.MultiTaskWasserstein.Designs;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Losses;

/// <summary>
/// The Hessian H of a loss at some scores. Its tensors live in the dispose scope that it was made in.
/// </summary>
internal interface ILossHessian
{
    /// <summary>H times a row vector, as a new tensor.</summary>
    Tensor Multiply(Tensor direction);

    /// <summary>The same for H with the terms that tie different responses left out.</summary>
    Tensor MultiplyWithinResponses(Tensor direction);

    /// <summary>XᵀHX without those terms, as in <see cref="IDesign.Gram"/>.</summary>
    Tensor Gram(IDesign design, int first = 0);
}
