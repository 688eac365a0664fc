using Microsoft.ML.MultiTaskWasserstein.Settings;
using Microsoft.ML.Runtime;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// A <see cref="MultiTaskTrainer"/> for regression. With a task column or without, a <see cref="float"/> label gives a
/// <see cref="float"/> <c>Score</c>, and a vector label gives a vector <c>Score</c>.
/// </summary>
public sealed class MultiTaskRegressionTrainer : MultiTaskTrainer
{
    /// <summary>Makes the trainer without going through a catalog.</summary>
    /// <param name="context">Gives the seed, the log and the device.</param>
    /// <param name="options">The model and its settings.</param>
    public MultiTaskRegressionTrainer(MLContext context, MultiTaskOptions options)
        : this((IHostEnvironment)context, options) { }

    internal MultiTaskRegressionTrainer(IHostEnvironment context, MultiTaskOptions options)
        : base(context, options, LabelKind.Number) { }
}
