using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Losses.Background;

/// <summary>
/// The Newton system <c>(ZᵀHZ + Λ) x = b</c> of a background's coefficients, solved by conjugate gradients. Its tensors
/// live in the dispose scope that it was made in.
/// <para>
/// Where responses share orthogonal columns and are not pooled, the preconditioner is a diagonal. Otherwise it
/// factorises each response's own block, and then what they leave of the common part. Both are exact for the squared
/// loss.
/// </para>
/// </summary>
internal sealed class BackgroundSystem
{
    private const int MostIterations = 200;

    private readonly IDesign _design;
    private readonly BackgroundPrior _prior;
    private readonly ILossHessian _hessian;

    // The inverse of the diagonal [responses, size], or of each response's block [responses, size, size].
    private readonly Tensor _inverse;

    // Under pooling, the Cholesky factor of the common part's Schur complement, [groups of peers, size, size].
    private readonly Tensor? _commonFactor;

    /// <param name="design">Z.</param>
    /// <param name="variances">The squared lengths of its columns if they are orthogonal, and otherwise null.</param>
    /// <param name="prior">Λ.</param>
    /// <param name="hessian">H.</param>
    public BackgroundSystem(IDesign design, Tensor? variances, BackgroundPrior prior, ILossHessian hessian)
    {
        (_design, _prior, _hessian) = (design, prior, hessian);
        if (variances is not null && prior.Total is null)
        {
            // The curvature along one combination of all the columns serves as an estimate of that along each.
            Tensor probe = design.Predict(
                variances.rsqrt().nan_to_num(0, 0, 0).expand(design.Rows.Responses, -1).contiguous()
            );
            Tensor curvatures = design
                .Rows.SumByResponse(hessian.MultiplyWithinResponses(probe).mul_(probe))
                .div_(design.Rows.SumByResponse(probe.Squared()));
            _inverse = prior
                .PerResponse.PlusProduct(curvatures.nan_to_num(0, 0, 0).ClampMinInPlace(0.0), variances)
                .reciprocal_();
            return;
        }

        Tensor blocks = hessian.Gram(design);
        blocks.diagonal(0, 1, 2).MultiplyInPlace(1 + 1e-13).AddInPlace(prior.PerResponse);
        _inverse = blocks.RobustCholesky().cholesky_inverse();
        if (prior.Total is not null)
        {
            Tensor terms = (_inverse * prior.PerResponse.unsqueeze(1)).mul_(prior.PerResponse.unsqueeze(2));
            Tensor schur = prior.SumOverPeers(terms).neg_();
            schur.diagonal(0, 1, 2).AddInPlace(prior.Total, 1 + 1e-14);
            _commonFactor = schur.RobustCholesky();
        }
    }

    /// <summary>The preconditioner's tensors, for a caller that keeps the system beyond its scope.</summary>
    public IEnumerable<Tensor> Tensors => _commonFactor is null ? [_inverse] : [_inverse, _commonFactor];

    public Tensor Solve(Tensor rightSide, double reduction) =>
        new ConjugateGradients(_design.Rows.Compute, Multiply, Precondition).Solve(
            rightSide,
            MostIterations,
            reduction
        );

    private Tensor Multiply(Tensor direction) =>
        _design.Correlate(_hessian.Multiply(_design.Predict(direction))).AddInPlace(_prior.Multiply(direction));

    private Tensor Precondition(Tensor rightSide)
    {
        Tensor ByResponse(Tensor values) =>
            _inverse.dim() == 2 ? values * _inverse : values.unsqueeze(1).bmm(_inverse).squeeze(1);
        Tensor solution = ByResponse(rightSide);
        if (_commonFactor is null)
        {
            return solution;
        }

        Tensor common = _commonFactor
            .CholeskySolve(_prior.SumOverPeers(solution * _prior.PerResponse).unsqueeze(2))
            .squeeze(2);
        return solution.AddInPlace(ByResponse(_prior.PerResponse * _prior.ForEachPeer(common)));
    }
}
