using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Losses.Background;

/// <summary>
/// The Gaussian prior on a background's coefficients V, [responses, size]. Each response's are its own plus some c that
/// it has in common with its <see cref="Problem.Peers"/>. The penalty is <c>½ Σ_r λ_r (V_r − c)² + ½ λ_c Σ c²</c> at
/// the best c, which is a quadratic form, <c>½ Vᵀ Λ V</c>. Without pooling c is 0.
/// </summary>
internal sealed class BackgroundPrior : TensorOwner
{
    /// <summary>The strength on a common bias: so weak that the bias is all but free.</summary>
    private const double NearlyFree = 1e-8;

    private readonly Problem _problem;

    /// <param name="problem">The responses.</param>
    /// <param name="term">The strengths.</param>
    /// <param name="size">The number of weights' coefficients.</param>
    /// <param name="withBias">Whether a bias follows them.</param>
    public BackgroundPrior(Problem problem, BackgroundLossTerm term, int size, bool withBias)
    {
        using var scope = NewDisposeScope();
        Tensor Strengths(double weights, double bias) =>
            problem.Compute.Upload(
                [.. Enumerable.Repeat(weights, size), .. withBias ? [bias] : Array.Empty<double>()],
                1,
                withBias ? size + 1 : size
            );

        _problem = problem;
        PerResponse = Strengths(term.Strength, term.Pooling?.Bias ?? 0).expand(problem.Responses, -1);
        if (term.Pooling is { } pooling)
        {
            // A response's loss is a mean, so the same prior weighs less against the rows of a larger task.
            PerResponse /= problem.Compute.Upload(problem.Examples!.Sizes, problem.Responses, 1);
            Common = Keep(Strengths(pooling.Common, NearlyFree));
            Total = Keep(SumOverPeers(PerResponse).AddInPlace(Common));
        }

        Keep(PerResponse);
    }

    /// <summary>λ_r, [responses, size].</summary>
    public Tensor PerResponse { get; }

    /// <summary>λ_c, [1, size]; null without pooling.</summary>
    public Tensor? Common { get; }

    /// <summary><c>λ_c + Σ_r λ_r</c> over each group of peers, [groups, size]; null without pooling.</summary>
    public Tensor? Total { get; }

    /// <summary>ΛV.</summary>
    public Tensor Multiply(Tensor coefficients) =>
        PerResponse * (CommonPart(coefficients) is { } common ? coefficients - common : coefficients);

    /// <summary>Λ⁻¹ times correlations.</summary>
    public Tensor Solve(Tensor correlations) =>
        Common is null
            ? correlations / PerResponse
            : (correlations / PerResponse).AddInPlace(ForEachPeer(SumOverPeers(correlations).div_(Common)));

    /// <summary>
    /// The penalty in terms that add up to it, [responses, 1]. It is a sum of squares, so nothing cancels.
    /// </summary>
    public Tensor Values(Tensor coefficients)
    {
        Tensor terms = CommonPart(coefficients) is { } common
            ? (coefficients - common)
                .Squared()
                .mul_(PerResponse)
                .AddProductInPlace(common.Squared(), Common!, 1.0 / _problem.Peers)
            : coefficients.Squared().mul_(PerResponse);
        return terms.sum(1, keepdim: true).MultiplyInPlace(0.5);
    }

    /// <summary>The strengths that a response would see if it were alone, [responses, size].</summary>
    public Tensor Marginal() =>
        Common is null ? PerResponse : PerResponse.reciprocal().AddInPlace(Common.reciprocal()).reciprocal_();

    /// <summary>[responses, ...] to [groups of peers, ...].</summary>
    public Tensor SumOverPeers(Tensor values) => values.unflatten(0, -1, _problem.Peers).sum(1);

    /// <summary>[groups of peers, size] to [responses, size].</summary>
    public Tensor ForEachPeer(Tensor values) => values.repeat_interleave(_problem.Peers, dim: 0);

    private Tensor? CommonPart(Tensor coefficients) =>
        Total is null ? null : ForEachPeer(SumOverPeers(coefficients * PerResponse).div_(Total));
}
