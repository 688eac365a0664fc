using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Ridges;

/// <summary>
/// A ridge in the terms of its rows, for few of them. Its kernel is
/// <c>K = ZZᵀ ∘ (1 + PerTaskWeights · same task) + PerTaskBias · same task</c>. The coefficients are those of K's
/// eigenvectors on the training rows, and then the common bias. The squared loss's Hessian is diagonal in them.
/// </summary>
internal sealed class RowForm : IRidgeForm
{
    /// <summary>An eigenvalue below this is rounding. The largest is about 1.</summary>
    private const double Negligible = 1e-14;

    private readonly RidgeBatch _batch;
    private readonly RidgeProblem _rows;

    // What each coefficient adds to each row's score, [folds, size, rows].
    private readonly Tensor _features;

    // The weighted sums of their squares, [folds, 1, size]: K's eigenvalues, and the total weight.
    private readonly Tensor _variances;

    // The way from coefficients to the dual coefficients α of the rows, [folds, size − 1, rows].
    private readonly Tensor _loadings;

    // K times the weights that it is centred under, [folds, 1, rows].
    private readonly Tensor _means;

    public RowForm(RidgeBatch batch)
    {
        using var scope = NewDisposeScope();
        (_batch, _rows) = (batch, batch.Rows);
        Tensor centering = (batch.Weights / batch.Weights.sum(2, keepdim: true))
            .nan_to_num(0, 0, 0)
            .MultiplyInPlace(_rows.HasIntercept ? 1 : 0);
        Tensor kernels = Kernels();
        _means = centering.bmm(kernels);
        kernels.sub_(_means).sub_(_means.transpose(1, 2)).AddInPlace(_means.bmm(centering.transpose(1, 2)));

        // The dual coefficients must sum to 0. Project again to remove rounding, which a small eigenvalue magnifies.
        _loadings = Loadings(kernels);
        _loadings.AddProductInPlace(_loadings.sum(2, keepdim: true), centering, -1);
        Tensor ones = _rows.Compute.Empty(batch.Folds, 1, _rows.Count).Fill(_rows.HasIntercept ? 1 : 0);
        _features = cat([_rows.Compute.Product(_loadings, kernels), ones], 1);
        _variances = batch.Weights.bmm(_features.Squared().transpose(1, 2));
        scope.MoveToOuter(_features, _variances, _loadings, _means);
    }

    public Tensor Penalties(double[] strengths)
    {
        Tensor each = _rows.Compute.Upload(strengths, 1, strengths.Length, 1);
        return cat([each.expand(-1, -1, _loadings.size(1)), empty_like(each).Fill(IRidgeForm.BiasStrength)], 2);
    }

    public Tensor Predict(Tensor coefficients) => coefficients.bmm(_features);

    public Tensor Correlate(Tensor values) => values.bmm(_features.transpose(1, 2));

    /// <summary>Under a log-loss this takes each output's mean curvature for that of all its rows.</summary>
    public Func<double[], InverseHessian> Weigh(Tensor? curvatures)
    {
        Tensor variances = curvatures is null
            ? _variances
            : _variances * curvatures.sum(2, keepdim: true).div_(_batch.Weights.sum(2, keepdim: true));
        return strengths =>
        {
            Tensor diagonal = Penalties(strengths).Plus(variances);
            return gradients => gradients / diagonal;
        };
    }

    public Tensor CommonWeights(Tensor coefficients) => SumsOfRows(DualOf(coefficients), byTask: false).squeeze(2);

    public (Tensor Weights, Tensor Biases) ToModel(Tensor coefficients)
    {
        Tensor dual = DualOf(coefficients);
        Tensor sums = SumsOfRows(dual, byTask: _batch.PerTaskWeights > 0);
        Tensor bias = coefficients.narrow(2, -1, 1) - dual.bmm(_means.transpose(1, 2));
        return (
            sums.sum(2, keepdim: true).Plus(sums, _batch.PerTaskWeights),
            bias.unsqueeze(3).Plus(_rows.SumByTask(dual), _batch.PerTaskBias)
        );
    }

    private Tensor DualOf(Tensor coefficients) => coefficients.narrow(2, 0, _loadings.size(1)).bmm(_loadings);

    /// <summary><c>Σ α_i z_i</c> over each task's rows or over all, [folds, outputs, tasks or 1, features].</summary>
    private Tensor SumsOfRows(Tensor dual, bool byTask) =>
        _rows.Products.Correlate(_batch.View, dual.flatten(0, 1), byTask).unflatten(0, _batch.Folds, -1)
        * _batch.Scales.unsqueeze(2);

    /// <summary>[folds, rows, rows].</summary>
    private Tensor Kernels()
    {
        Tensor squares = _batch.Scales.Squared();
        Tensor kernels;
        if (squares.size(2) == 1)
        {
            kernels = _rows.Kernel(_batch.View) * squares.expand(_batch.Folds, 1, 1);
        }
        else
        {
            Tensor viewed = _rows.Viewed(_batch.View);
            kernels = _rows
                .Compute.Product((viewed * squares).reshape(1, -1, squares.size(2)), viewed.t().unsqueeze(0))
                .view(_batch.Folds, _rows.Count, _rows.Count);
        }

        Tensor sameTask = _rows.TaskOfRow.eq(_rows.TaskOfRow.unsqueeze(1)).to_type(ScalarType.Float64);
        return kernels.AddProductInPlace(kernels.Times(_batch.PerTaskWeights).AddInPlace(_batch.PerTaskBias), sameTask);
    }

    /// <summary>
    /// The eigenvectors of the weighted kernels on the training rows, over the roots of their values.
    /// </summary>
    private Tensor Loadings(Tensor kernels)
    {
        // A fold with fewer training rows than the others is filled up with rows of weight 0.
        ComputeContext compute = _rows.Compute;
        int count = Math.Max(1, _batch.RowWeights.Max(fold => fold.Count(weight => weight > 0)));
        Tensor training = compute
            .UploadIndices(
                _batch.RowWeights.SelectMany(fold =>
                    Enumerable.Range(0, _rows.Count).OrderBy(row => fold[row] == 0).Take(count)
                )
            )
            .view(-1, 1, count);
        Tensor roots = _batch.Weights.gather(2, training).sqrt_();
        Tensor spectra = compute.Spectra(
            kernels
                .gather(1, training.transpose(1, 2).expand(-1, -1, _rows.Count))
                .gather(2, training.expand(-1, count, -1))
                .mul_(roots)
                .mul_(roots.transpose(1, 2))
        );
        int size = Math.Max(1, spectra.select(2, 0).IsAbove(Negligible).MaxCountPerRow());
        spectra = spectra.narrow(1, count - size, size);
        Tensor inverseRoots = spectra.narrow(2, 0, 1).ZeroAtMostInPlace(Negligible).rsqrt().nan_to_num(0, 0, 0);
        return compute
            .Zeros(_batch.Folds, size, _rows.Count)
            .scatter_(2, training.expand(-1, size, -1), spectra.narrow(2, 1, count).mul_(inverseRoots).mul_(roots));
    }
}
