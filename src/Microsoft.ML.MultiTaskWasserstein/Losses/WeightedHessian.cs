using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Losses;

/// <summary>
/// Both Hessians of a <see cref="WeightedLoss"/>, from the curvatures W of its rows. With the biases fixed, the loss's
/// is <c>diag(W)</c>, less <c>WWᵀ</c> over a row's outputs if they are coupled. Free biases take up part of any move,
/// which leaves H. The conjugate's is the diagonal 1 / W, on the directions that H can produce.
/// </summary>
internal sealed class WeightedHessian : ILossHessian, IConjugateHessian
{
    /// <summary>
    /// Added to the biases' Hessian, as a fraction of its diagonal. A softmax has no curvature along a common shift of
    /// the biases, so that matrix would be singular.
    /// </summary>
    private const double Ridge = 1e-10;

    private readonly RowLayout _rows;
    private readonly bool _couplesOutputs;

    // Row vectors: W, and the diagonal of the loss's Hessian.
    private readonly Tensor _weights;
    private readonly Tensor _diagonal;

    // u, the column that a bias multiplies, and each bias's curvature [responses, 1]. Both are null without free
    // biases.
    private readonly Tensor? _ones;
    private readonly Tensor? _biasCurvatures;

    // For coupled outputs, the Cholesky factors of the biases' Hessians, [tasks, outputs, outputs].
    private readonly Tensor? _biasFactors;

    /// <param name="curvatures">W.</param>
    /// <param name="couplesOutputs">See <see cref="LossTerm.CouplesOutputs"/>.</param>
    /// <param name="ones">The rows' roots if the biases are free, and otherwise null.</param>
    public WeightedHessian(RowLayout rows, Tensor curvatures, bool couplesOutputs, Tensor? ones)
    {
        _rows = rows;
        _couplesOutputs = couplesOutputs;
        _ones = ones;
        _weights = curvatures;
        _diagonal = couplesOutputs
            ? curvatures.PlusProduct(curvatures, curvatures, -1).ClampMinInPlace(0.0)
            : curvatures;
        Roots = curvatures.sqrt();
        if (ones is null)
        {
            return;
        }

        _biasCurvatures = rows.SumByResponse(_diagonal * ones.Squared()).ClampMinInPlace(1e-300);
        if (couplesOutputs)
        {
            // Each row of a matrix sums to 0, which gives its diagonal without any cancellation.
            Tensor matrices = ProductsOfOutputs(curvatures * ones).neg_();
            Tensor diagonals = matrices.diagonal(0, 1, 2).zero_();
            diagonals.copy_(matrices.sum(2).MultiplyInPlace(-1 - Ridge).AddInPlace(1e-200));
            _biasFactors = linalg.cholesky_ex(matrices).L;
        }
    }

    public Tensor Roots { get; }

    /// <summary>The change of the biases, [responses, 1], that takes up a row vector of gradients.</summary>
    public Tensor SolveForBiases(Tensor gradients)
    {
        Tensor totals = _rows.SumByResponse(gradients * _ones!);
        return _biasFactors
            ?.CholeskySolve(totals.view(_rows.Outputs, -1, 1).transpose(0, 1))
            .transpose(0, 1)
            .reshape(-1, 1)
            ?? totals.div_(_biasCurvatures!);
    }

    public Tensor Multiply(Tensor direction)
    {
        Tensor product = AtFixedBiases(direction);
        return _ones is null ? product : product.sub_(AtFixedBiases(_ones * _rows.PerRow(SolveForBiases(product))));
    }

    public Tensor MultiplyWithinResponses(Tensor direction)
    {
        Tensor product = direction * _diagonal;
        return _ones is null
            ? product
            : product.AddProductInPlace(
                _diagonal * _ones,
                _rows.PerRow(_rows.SumByResponse(product * _ones).div_(_biasCurvatures!)),
                -1
            );
    }

    public Tensor Gram(IDesign design, int first = 0)
    {
        Tensor gram = design.Gram(_diagonal, first);
        if (_ones is null)
        {
            return gram;
        }

        Tensor withBias = design.Correlate(_diagonal * _ones).mul_(_biasCurvatures!.rsqrt());
        return gram.AddProductInPlace(withBias.From(1, first).unsqueeze(2), withBias.unsqueeze(1), Ridge - 1);
    }

    public void AddProduct(Tensor direction, Tensor sum) => sum.AddInPlace(direction / _weights);

    public Tensor Whiten(Tensor gradient) => Multiply(gradient).div_(Roots);

    public Tensor Unwhiten(Tensor whitened) => Multiply(whitened / Roots);

    private Tensor AtFixedBiases(Tensor direction)
    {
        Tensor product = direction * _weights;
        if (!_couplesOutputs)
        {
            return product;
        }

        Tensor byOutput = _rows.ByOutput(product);
        return _rows.FromOutputs(
            byOutput.AddProductInPlace(_rows.ByOutput(_weights), byOutput.sum(0, keepdim: true), -1)
        );
    }

    /// <summary>
    /// The inner products between a row vector's outputs within each task, [tasks, outputs, outputs].
    /// </summary>
    private Tensor ProductsOfOutputs(Tensor values)
    {
        Tensor OfBatch(TaskBatch batch)
        {
            Tensor byTask = batch.TakeRows(values).view(_rows.Outputs, -1, batch.Rows).transpose(0, 1);
            return byTask.bmm(byTask.transpose(1, 2)).transpose(0, 1).reshape(-1, _rows.Outputs);
        }

        return _rows
            .JoinResponses([.. _rows.Batches.Select(OfBatch)])
            .view(_rows.Outputs, _rows.Tasks, -1)
            .transpose(0, 1);
    }
}
