using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Losses.Background;

/// <summary>
/// The Newton system <c>(ZᵀHZ + Λ) x = b</c> of a background's coefficients, solved by conjugate gradients. Its tensors
/// live in the dispose scope that it was made in.
/// <para>
/// Where tasks share orthogonal columns and are not pooled, the preconditioner is a diagonal. Otherwise it factorises
/// each task's own block, and then what they leave of the common part. Both are exact for the squared loss.
/// </para>
/// </summary>
internal sealed class BackgroundSystem
{
    private const int MostIterations = 200;

    private readonly IDesign _design;
    private readonly BackgroundPrior _prior;
    private readonly ILossHessian _hessian;

    // The inverse of the diagonal [tasks, size], or of each task's block [tasks, size, size].
    private readonly Tensor _inverse;

    // Under pooling, the Cholesky factor of the common part's Schur complement, [1, size, size].
    private readonly Tensor? _commonFactor;

    /// <param name="design">Z.</param>
    /// <param name="variances">The squared lengths of its columns.</param>
    /// <param name="prior">Λ.</param>
    /// <param name="hessian">H.</param>
    public BackgroundSystem(IDesign design, Tensor variances, BackgroundPrior prior, ILossHessian hessian)
    {
        (_design, _prior, _hessian) = (design, prior, hessian);
        if (design.IsShared && prior.Total is null)
        {
            // The curvature along one mix of all the columns stands for that along each.
            Tensor probe = design.Predict(
                variances.rsqrt().nan_to_num(0, 0, 0).expand(design.Rows.Tasks, -1).contiguous()
            );
            Tensor curvatures = design
                .Rows.SumByTask(hessian.MultiplyWithinTasks(probe).mul_(probe))
                .div_(design.Rows.SumByTask(probe.Squared()));
            _inverse = prior
                .PerTask.PlusProduct(curvatures.nan_to_num(0, 0, 0).ClampMinInPlace(0.0), variances)
                .reciprocal_();
            return;
        }

        Tensor blocks = hessian.Gram(design);
        blocks.diagonal(0, 1, 2).MultiplyInPlace(1 + 1e-13).AddInPlace(prior.PerTask);
        _inverse = blocks.RobustCholesky().cholesky_inverse();
        if (prior.Total is not null)
        {
            Tensor schur = (_inverse * prior.PerTask.unsqueeze(1))
                .mul_(prior.PerTask.unsqueeze(2))
                .sum(0, keepdim: true)
                .neg_();
            schur.diagonal(0, 1, 2).AddInPlace(prior.Total, 1 + 1e-14);
            _commonFactor = schur.RobustCholesky();
        }
    }

    /// <summary>The preconditioner's tensors, for a caller that keeps the system beyond its scope.</summary>
    public IEnumerable<Tensor> Tensors => _commonFactor is null ? [_inverse] : [_inverse, _commonFactor];

    public Tensor Solve(Tensor rightSide, double reduction) =>
        ConjugateGradients.Solve(Multiply, Precondition, rightSide, reduction, MostIterations);

    private Tensor Multiply(Tensor direction) =>
        _design.Correlate(_hessian.Multiply(_design.Predict(direction))).AddInPlace(_prior.Multiply(direction));

    private Tensor Precondition(Tensor rightSide)
    {
        Tensor ByTask(Tensor values) =>
            _inverse.dim() == 2 ? values * _inverse : values.unsqueeze(1).bmm(_inverse).squeeze(1);
        Tensor solution = ByTask(rightSide);
        if (_commonFactor is null)
        {
            return solution;
        }

        Tensor common = _commonFactor
            .CholeskySolve((solution * _prior.PerTask).sum(0, keepdim: true).unsqueeze(2))
            .squeeze(2);
        return solution.AddInPlace(ByTask(_prior.PerTask * common));
    }
}
