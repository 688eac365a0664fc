using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Coordinate;

/// <summary>
/// The value and the duality gap of a loss plus the penalties of some parts. Where neither ties the responses together,
/// each response is a problem of its own, and results have a subproblem for each; otherwise they have a single
/// subproblem.
/// </summary>
internal sealed class CompositeObjective(Problem problem, ILoss loss, IEnumerable<PenalizedPart> wholeParts)
{
    private readonly bool _separatesResponses =
        loss.SeparatesResponses && wholeParts.All(part => part.Penalty.SeparatesResponses);

    /// <summary>The strength of the ridge. Only a penalty of one part has one.</summary>
    public double Ridge { get; } = wholeParts.First().Penalty.Ridge;

    public Problem Problem => problem;

    public ILoss Loss => loss;

    /// <summary>The number of independent problems: the responses, or 1.</summary>
    public int Subproblems => _separatesResponses ? problem.Responses : 1;

    /// <summary>Xθ, as a new tensor.</summary>
    public static Tensor Scores(IEnumerable<PenalizedPart> parts) =>
        parts.Select(part => part.Design.Predict(part.Weights)).Aggregate((sum, scores) => sum.AddInPlace(scores));

    /// <summary>The objective, [subproblems, 1].</summary>
    public Tensor Values(IEnumerable<PenalizedPart> parts, Tensor scores) =>
        parts.Aggregate(BySubproblem(loss.Values(scores)), (sum, part) =>
            sum.AddInPlace(BySubproblem(part.Penalty.Value(part.Weights)))
        );

    /// <summary>
    /// The largest factor up to 1, [subproblems, 1], that makes a dual point feasible, given its correlations with each
    /// part.
    /// </summary>
    public Tensor Shrinkage(IReadOnlyList<PenalizedPart> parts, IReadOnlyList<Tensor> correlations) =>
        Ridge > 0
            ? problem.Compute.Upload([1], 1, 1)
            : parts
                .Select(
                    (part, index) =>
                        part
                            .Penalty.Violations(problem.GradientSizes(correlations[index]))
                            .amax(_separatesResponses ? [1] : [0, 1], keepdim: true)
                )
                .Aggregate(maximum)
                .ClampMinInPlace(1.0)
                .reciprocal_();

    /// <summary>
    /// The gap to a dual point ν, once that is shrunk to be feasible: the loss's own gap plus
    /// <c>Σ (penalty − ⟨Xᵀν, θ⟩)</c>. No term is negative, so the sum keeps its digits where the difference of the two
    /// objectives would not.
    /// </summary>
    public double Gap(
        IReadOnlyList<PenalizedPart> parts,
        Tensor scores,
        Tensor dual,
        IReadOnlyList<Tensor> correlations
    )
    {
        using var scope = NewDisposeScope();
        Tensor shrinkage = Shrinkage(parts, correlations);
        double gap = loss.Gap(scores, dual * problem.Rows.PerRow(shrinkage));
        for (int index = 0; index < parts.Count; index++)
        {
            Tensor weights = parts[index].Weights;
            gap +=
                parts[index].Penalty.Value(weights).Total() - correlations[index].InnerByRow(weights).Inner(shrinkage);
        }

        // The dual at ν = 0 is 0, which serves where this ν is outside the loss's domain.
        return double.IsPositiveInfinity(gap)
            ? Values(parts, scores).Total()
            : Math.Max(gap + RidgeConjugate(parts[0], correlations[0]), 0);
    }

    /// <summary>
    /// What a feasible dual point's correlations take off the dual's value, which is 0 without a ridge.
    /// </summary>
    public double RidgeConjugate(PenalizedPart part, Tensor correlations) =>
        Ridge > 0 ? part.Penalty.Excess(problem.GradientSizes(correlations)).Squared().Total() / (2 * Ridge) : 0;

    private Tensor BySubproblem(Tensor values) => _separatesResponses ? values : values.sum(0, keepdim: true);
}
