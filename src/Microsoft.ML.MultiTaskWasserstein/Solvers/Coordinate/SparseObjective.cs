using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// The value and the duality gap of the loss plus the penalties of some parts. A lone ℓ1 term leaves the tasks
/// independent, so each gets its own row of results; a group term gives one row.
/// </summary>
internal sealed class SparseObjective(Problem problem, Tensor noise, bool independentTasks)
{
    public Problem Problem => problem;

    /// <summary>σ, [tasks, 1].</summary>
    public Tensor Noise => noise;

    public int IndependentRows => independentTasks ? problem.Tasks : 1;

    public Tensor Residuals(IEnumerable<PenalizedPart> parts) => parts.Aggregate(problem.Targets, (rest, part) => rest - part.Design.Predict(part.Weights));

    /// <summary>[rows, 1].</summary>
    public Tensor Values(IEnumerable<PenalizedPart> parts, Tensor residuals) =>
        parts.Aggregate(Collect(Losses(residuals)), (sum, part) => sum.Add(Collect(part.Penalty.Value(part.Weights))));

    /// <summary>The largest factor up to 1, [rows, 1], that makes a dual point feasible, given its correlations with each part.</summary>
    public Tensor Shrinkage(IReadOnlyList<PenalizedPart> parts, IReadOnlyList<Tensor> correlations) =>
        parts.Select((part, index) => part.Penalty.Violations(problem.Pull(correlations[index])).amax(independentTasks ? [1] : [0, 1], keepdim: true))
            .Aggregate(maximum).RaiseTo(1.0).reciprocal_();

    /// <summary>
    /// The gap to a dual point ν, as <c>‖r − σν‖² / 2σ + Σ (penalty − ⟨Xᵀν, θ⟩)</c>. No term is negative, so it keeps
    /// its digits where the difference of the two objectives would not.
    /// </summary>
    public double Gap(IReadOnlyList<PenalizedPart> parts, Tensor residuals, Tensor dual, IReadOnlyList<Tensor> correlations)
    {
        using var scope = NewDisposeScope();
        Tensor shrinkage = Shrinkage(parts, correlations);
        double gap = Losses(residuals.PlusProduct(dual, shrinkage * noise, -1.0)).Total();
        for (int index = 0; index < parts.Count; index++)
        {
            gap += parts[index].Penalty.Value(parts[index].Weights).Total() - (correlations[index] * shrinkage).Inner(parts[index].Weights);
        }

        return Math.Max(gap, 0);
    }

    private Tensor Losses(Tensor residuals) => residuals.Squared().sum(1, keepdim: true).div_(noise).Scale(0.5);

    private Tensor Collect(Tensor values) => independentTasks ? values : values.sum(0, keepdim: true);
}
