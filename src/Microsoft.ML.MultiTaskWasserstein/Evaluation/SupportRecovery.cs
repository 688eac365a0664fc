using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>How well fitted weights find the features that truly matter.</summary>
public static class SupportRecovery
{
    /// <summary>
    /// MTW's unused weights are tiny rather than 0, and the order of the negligible ones should earn no credit.
    /// </summary>
    private const double ZeroFraction = 1e-6;

    /// <summary>
    /// The area under the precision-recall curve, as the average precision of ranking the features by the size of their
    /// weights. Equal sizes share a rank, and weights under 1e-6 of the largest count as 0.
    /// </summary>
    /// <param name="weights">One task's fitted weights.</param>
    /// <param name="trueWeights">Its true weights, of which only being 0 or not matters.</param>
    /// <returns>
    /// 1 if all true features rank first; their fraction of all features if the weights tell nothing.
    /// </returns>
    public static double PrecisionRecallAuc(IReadOnlyList<double> weights, IReadOnlyList<double> trueWeights)
    {
        ArgumentNullException.ThrowIfNull(weights);
        ArgumentNullException.ThrowIfNull(trueWeights);
        if (weights.Count != trueWeights.Count || !weights.Concat(trueWeights).All(double.IsFinite))
        {
            throw new ArgumentException(
                Invariant($"There are {weights.Count} weights and {trueWeights.Count} true weights. ")
                    + "Give one finite value of each for every feature."
            );
        }

        int relevant = trueWeights.Count(weight => weight != 0);
        int ranked = 0;
        int found = 0;
        if (relevant == 0)
        {
            throw new ArgumentException(
                "All true weights are 0, so recall is undefined. Give a task with at least one true feature.",
                nameof(trueWeights)
            );
        }

        double zero = ZeroFraction * weights.Max(Math.Abs);
        double area = 0;
        foreach (
            IGrouping<double, int> rank in Enumerable
                .Range(0, weights.Count)
                .GroupBy(feature => Math.Abs(weights[feature]) < zero ? 0 : Math.Abs(weights[feature]))
                .OrderByDescending(rank => rank.Key)
        )
        {
            int hits = rank.Count(feature => trueWeights[feature] != 0);
            (ranked, found) = (ranked + rank.Count(), found + hits);
            area += (double)hits * found / ranked;
        }

        return area / relevant;
    }

    /// <summary>
    /// The mean over a model's tasks of <see cref="PrecisionRecallAuc(IReadOnlyList{double}, IReadOnlyList{double})"/>.
    /// </summary>
    /// <param name="model">The fitted model.</param>
    /// <param name="trueWeights">
    /// The true weights of each task, in the order of <see cref="MultiTaskModelParameters.TaskNames"/>. Where tasks
    /// have several outputs, those of each output of the first task, then of the second, and so on.
    /// </param>
    /// <returns>A value between 0 and 1.</returns>
    public static double PrecisionRecallAuc(
        MultiTaskModelParameters model,
        IReadOnlyList<IReadOnlyList<double>> trueWeights
    )
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(trueWeights);
        double[][] weights = model.Record.Weights;
        return trueWeights.Count == weights.Length
            ? trueWeights.Select((truth, task) => PrecisionRecallAuc(weights[task], truth)).Average()
            : throw new ArgumentException(
                Invariant($"There are true weights for {trueWeights.Count} tasks, ")
                    + Invariant($"but the model has {weights.Length}. Give them for each."),
                nameof(trueWeights)
            );
    }
}
