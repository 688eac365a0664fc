using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Datasets;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Losses;

namespace Microsoft.ML.MultiTaskWasserstein.Families;

/// <summary>Everything about a fit but its data and its penalties' strengths, as plain data.</summary>
/// <param name="Family">The model and its own settings.</param>
/// <param name="Loss">The loss.</param>
/// <param name="FitIntercept">Whether each task has a bias.</param>
/// <param name="Standardize">Whether the penalties apply to features of equal size.</param>
/// <param name="NonNegative">Whether the weights must not be negative.</param>
internal sealed record ModelSpecification(
    ModelFamily Family,
    LossTerm Loss,
    bool FitIntercept,
    bool Standardize,
    bool NonNegative
)
{
    public PreparedProblem Prepare(Dataset data, ComputeContext compute) =>
        new(data, FitIntercept, Standardize, NonNegative, compute);

    public PenaltyScales MeasureScales(Problem problem, Dataset data, CancellationToken cancellation) =>
        Family.Measure(problem, Loss, cancellation) with
        {
            IsTall = data.Tasks.All(task => task.Rows.Length > data.FeatureCount + 1),
        };
}
