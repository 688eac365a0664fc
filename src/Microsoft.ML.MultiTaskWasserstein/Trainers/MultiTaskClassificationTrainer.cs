using Microsoft.ML.Runtime;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// A <see cref="MultiTaskTrainer"/> for one-vs-all classification: each class of a key label is a task, fitted to
/// targets of 0 and 1. It gives a vector <c>Score</c> of probabilities and a <c>PredictedLabel</c> key.
/// </summary>
public sealed class MultiTaskClassificationTrainer : MultiTaskTrainer
{
    /// <inheritdoc cref="MultiTaskRegressionTrainer(MLContext, MultiTaskOptions)"/>
    public MultiTaskClassificationTrainer(MLContext context, MultiTaskOptions options)
        : this((IHostEnvironment)context, options) { }

    internal MultiTaskClassificationTrainer(IHostEnvironment context, MultiTaskOptions options)
        : base(context, options, classification: true) { }
}
