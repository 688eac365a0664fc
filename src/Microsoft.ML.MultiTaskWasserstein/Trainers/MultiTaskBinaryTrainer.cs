using Microsoft.ML.MultiTaskWasserstein.Settings;
using Microsoft.ML.Runtime;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// A <see cref="MultiTaskTrainer"/> for a <see cref="bool"/> label, with a task column or without. It gives a
/// <see cref="float"/> <c>Score</c>, which is the logit, a <see cref="float"/> <c>Probability</c>, and a
/// <see cref="bool"/> <c>PredictedLabel</c>. Its loss is logistic unless another is named or chosen.
/// </summary>
public sealed class MultiTaskBinaryTrainer : MultiTaskTrainer
{
    /// <inheritdoc cref="MultiTaskRegressionTrainer(MLContext, MultiTaskOptions)"/>
    public MultiTaskBinaryTrainer(MLContext context, MultiTaskOptions options)
        : this((IHostEnvironment)context, options) { }

    internal MultiTaskBinaryTrainer(IHostEnvironment context, MultiTaskOptions options)
        : base(context, options, LabelKind.Boolean) { }
}
