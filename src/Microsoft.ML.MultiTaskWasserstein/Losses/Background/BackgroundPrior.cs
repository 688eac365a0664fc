using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Losses.Background;

/// <summary>
/// The Gaussian prior on a background's coefficients V, [tasks, size]. Each task's are common ones c plus its own, and
/// the penalty is <c>½ Σ_t λ_t (V_t − c)² + ½ λ_c c²</c> at the best c. That is a quadratic form, <c>½ Vᵀ Λ V</c>.
/// Without pooling c is 0.
/// </summary>
internal sealed class BackgroundPrior : TensorOwner
{
    /// <summary>The strength on the common bias, which leaves it free to within this share.</summary>
    private const double NearlyFree = 1e-8;

    /// <param name="problem">The tasks.</param>
    /// <param name="term">The strengths.</param>
    /// <param name="size">The number of weights' coefficients.</param>
    /// <param name="withBias">Whether a bias follows them.</param>
    public BackgroundPrior(Problem problem, BackgroundLossTerm term, int size, bool withBias)
    {
        using var scope = NewDisposeScope();
        Tensor Line(double weights, double bias) =>
            problem.Compute.Upload(
                [.. Enumerable.Repeat(weights, size), .. withBias ? [bias] : Array.Empty<double>()],
                1,
                withBias ? size + 1 : size
            );
        PerTask = Line(term.Strength, term.Pooling?.Bias ?? 0).expand(problem.Tasks, -1);
        if (term.Pooling is { } pooling)
        {
            // A task's loss is a mean, so the same prior weighs less against the rows of a larger task.
            PerTask /= problem.Compute.Upload(problem.Examples!.TaskSizes, problem.Tasks, 1);
            Common = Keep(Line(pooling.Common, NearlyFree));
            Total = Keep(PerTask.sum(0, keepdim: true).AddInPlace(Common));
        }

        Keep(PerTask);
    }

    /// <summary>λ_t, [tasks, size].</summary>
    public Tensor PerTask { get; }

    /// <summary>λ_c, [1, size]; null without pooling.</summary>
    public Tensor? Common { get; }

    /// <summary><c>λ_c + Σ_t λ_t</c>; null without pooling.</summary>
    public Tensor? Total { get; }

    /// <summary>ΛV.</summary>
    public Tensor Multiply(Tensor coefficients) =>
        PerTask * (CommonPart(coefficients) is { } common ? coefficients - common : coefficients);

    /// <summary>Λ⁻¹ times correlations.</summary>
    public Tensor Solve(Tensor correlations) =>
        Common is null
            ? correlations / PerTask
            : (correlations / PerTask).AddInPlace(correlations.sum(0, keepdim: true).div_(Common));

    /// <summary>
    /// The penalty in terms that add up to it, [tasks, 1]. It is a sum of squares, so nothing cancels.
    /// </summary>
    public Tensor Values(Tensor coefficients)
    {
        Tensor terms = CommonPart(coefficients) is { } common
            ? (coefficients - common)
                .Squared()
                .mul_(PerTask)
                .AddProductInPlace(common.Squared(), Common!, 1.0 / coefficients.size(0))
            : coefficients.Squared().mul_(PerTask);
        return terms.sum(1, keepdim: true).MultiplyInPlace(0.5);
    }

    /// <summary>The strengths that a task would see if it were alone, [tasks, size].</summary>
    public Tensor Marginal() =>
        Common is null ? PerTask : PerTask.reciprocal().AddInPlace(Common.reciprocal()).reciprocal_();

    private Tensor? CommonPart(Tensor coefficients) =>
        Total is null ? null : (coefficients * PerTask).sum(0, keepdim: true).div_(Total);
}
