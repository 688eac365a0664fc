using Microsoft.ML.MultiTaskWasserstein.Settings;
using Microsoft.ML.Runtime;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// A <see cref="MultiTaskTrainer"/> for a key label, with a task column or without. It gives a vector <c>Score</c> of
/// probabilities and a <c>PredictedLabel</c> key.
/// </summary>
public sealed class MultiTaskClassificationTrainer : MultiTaskTrainer
{
    /// <inheritdoc cref="MultiTaskRegressionTrainer(MLContext, MultiTaskOptions)"/>
    public MultiTaskClassificationTrainer(MLContext context, MultiTaskOptions options)
        : this((IHostEnvironment)context, options) { }

    internal MultiTaskClassificationTrainer(IHostEnvironment context, MultiTaskOptions options)
        : base(context, options, LabelKind.Class) { }
}
