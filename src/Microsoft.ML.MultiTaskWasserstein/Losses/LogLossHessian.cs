using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Losses;

/// <summary>
/// Both Hessians of a <see cref="LogLoss"/> at given probabilities. With the biases fixed, the loss's is
/// <c>p (1 − p)</c> for each logit, or <c>diag(p) − ppᵀ</c> over a row's classes. Free biases take up part of any move,
/// which leaves H. The conjugate's is the diagonal 1 / W, with <c>W = p (1 − p)</c> or <c>W = p</c>, on the directions
/// that H can produce.
/// </summary>
internal sealed class LogLossHessian : ILossHessian, IConjugateHessian
{
    /// <summary>Relative to a bias's own curvature. A softmax has none along a common shift of the biases.</summary>
    private const double Ridge = 1e-10;

    private readonly RowLayout _rows;
    private readonly bool _isMultinomial;

    // Row vectors: W, and the diagonal of the loss's Hessian.
    private readonly Tensor _weights;
    private readonly Tensor _diagonal;

    // u, the column that a bias multiplies, and each bias's curvature [tasks, 1]. Both are null without free biases.
    private readonly Tensor? _ones;
    private readonly Tensor? _biasCurvatures;

    // Under a softmax, the Cholesky factor of the biases' whole Hessian, [1, tasks, tasks].
    private readonly Tensor? _biasFactor;

    /// <param name="rows">The layout.</param>
    /// <param name="probabilities">Over the <see cref="Outcomes"/>.</param>
    /// <param name="isMultinomial">Whether they come from a softmax.</param>
    /// <param name="ones">The rows' roots if the biases are free, and otherwise null.</param>
    public LogLossHessian(RowLayout rows, Tensor probabilities, bool isMultinomial, Tensor? ones)
    {
        (_rows, _isMultinomial, _ones) = (rows, isMultinomial, ones);
        _weights = isMultinomial ? probabilities[0] : probabilities[0] * probabilities[1];
        _diagonal = isMultinomial ? _weights.PlusProduct(_weights, _weights, -1).ClampMinInPlace(0.0) : _weights;
        Roots = _weights.sqrt();
        if (ones is null)
        {
            return;
        }

        _biasCurvatures = rows.SumByTask(_diagonal * ones.Squared()).ClampMinInPlace(1e-300);
        if (isMultinomial)
        {
            // Each line of the matrix sums to 0, which gives its diagonal without any cancellation.
            Tensor weighted = _weights * ones;
            Tensor matrix = weighted.mm(weighted.t()).neg_();
            Tensor diagonal = matrix.diagonal().zero_();
            Tensor sums = matrix.sum(1).neg_();
            diagonal.copy_(sums.MultiplyInPlace(1 + Ridge).AddInPlace(1e-200));
            _biasFactor = linalg.cholesky_ex(matrix.unsqueeze(0)).L;
        }
    }

    public Tensor Roots { get; }

    /// <summary>The change of the biases, [tasks, 1], that takes up a row vector of slopes.</summary>
    public Tensor SolveForBiases(Tensor slopes)
    {
        Tensor totals = _rows.SumByTask(slopes * _ones!);
        return _biasFactor?.CholeskySolve(totals.unsqueeze(0)).squeeze(0) ?? totals.div_(_biasCurvatures!);
    }

    public Tensor Multiply(Tensor direction)
    {
        Tensor product = AtFixedBiases(direction);
        return _ones is null ? product : product.sub_(AtFixedBiases(_ones * _rows.PerRow(SolveForBiases(product))));
    }

    public Tensor MultiplyWithinTasks(Tensor direction)
    {
        Tensor product = direction * _diagonal;
        return _ones is null
            ? product
            : product.AddProductInPlace(
                _diagonal * _ones,
                _rows.PerRow(_rows.SumByTask(product * _ones).div_(_biasCurvatures!)),
                -1
            );
    }

    public Tensor Gram(IDesign design)
    {
        Tensor gram = design.Gram(_diagonal);
        if (_ones is null)
        {
            return gram;
        }

        Tensor withBias = design.Correlate(_diagonal * _ones).mul_(_biasCurvatures!.rsqrt());
        return gram.AddProductInPlace(withBias.unsqueeze(2), withBias.unsqueeze(1), Ridge - 1);
    }

    public void AddProduct(Tensor direction, Tensor sum) => sum.AddInPlace(direction / _weights);

    public Tensor Whiten(Tensor gradient) => Multiply(gradient).div_(Roots);

    public Tensor Unwhiten(Tensor whitened) => Multiply(whitened / Roots);

    private Tensor AtFixedBiases(Tensor direction)
    {
        Tensor product = direction * _weights;
        return _isMultinomial ? product.AddProductInPlace(_weights, product.sum(0, keepdim: true), -1) : product;
    }
}
