using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Settings;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Ridges;

/// <summary>
/// Ridges in the terms of their rows, for few of them. A ridge's kernel is
/// <c>K = ZZᵀ ∘ (1 + OwnWeights · same task) + OwnBias · same task</c>. The coefficients are those of K's
/// eigenvectors on the training rows, and then the common bias. The squared loss's Hessian is diagonal in them.
/// <para>
/// A pattern is one weighting of the rows. A ridge has one for all outputs or, where labels are missing, one for each.
/// </para>
/// </summary>
internal sealed class RowForm : IRidgeForm
{
    /// <summary>An eigenvalue below this is rounding. The largest is about 1.</summary>
    private const double Negligible = 1e-13;

    private readonly RidgeBatch _batch;

    // The way back from coefficients to a mix α of the rows, [patterns, size − 1, rows].
    private readonly Tensor _loadings;

    // K times the weights that it is centred under, [patterns, 1, rows].
    private readonly Tensor _means;

    public RowForm(RidgeBatch batch)
    {
        using var scope = NewDisposeScope();
        _batch = batch;
        RidgeRows rows = batch.Rows;

        // Outputs that have the same labelled rows share a decomposition.
        (int Ridge, ValueList Weights)[] patterns =
        [
            .. from ridge in Enumerable.Range(0, batch.Count)
            from weights in batch.Shares[ridge % batch.Folds]
            select (ridge, new ValueList(weights)),
        ];
        (int Ridge, ValueList Weights)[] distinct = batch.Shares[0].Length == 1 ? patterns : [.. patterns.Distinct()];
        Tensor Picked(Tensor all, IEnumerable<int> places) =>
            batch.Shares[0].Length == 1 ? all : all.index_select(0, rows.Compute.UploadIndices(places));

        Tensor[] parts = Decompose(
            Picked(Kernels(), distinct.Select(own => own.Ridge)),
            Array.ConvertAll(distinct, own => own.Weights.Values)
        );
        parts = Array.ConvertAll(parts, part => Picked(part, patterns.Select(own => Array.IndexOf(distinct, own))));
        Tensor ones = rows.Compute.Empty(patterns.Length, 1, rows.Count).Fill(rows.HasIntercept ? 1 : 0);
        Features = cat([parts[0], ones], 1);
        Variances = Features
            .Squared()
            .bmm(batch.Weights.view(-1, rows.Count, 1))
            .view(batch.Count, -1, Features.size(1));
        (_loadings, _means) = (parts[1], parts[2]);
        scope.MoveToOuter(Features, Variances, _loadings, _means);
    }

    /// <summary>What each coefficient adds to each row's score, [patterns, size, rows].</summary>
    public Tensor Features { get; }

    /// <summary>
    /// The weighted sums of their squares, [ridges, outputs or 1, size]: K's eigenvalues, and the total weight.
    /// </summary>
    public Tensor Variances { get; }

    public Tensor Penalties(Tensor strengths) =>
        cat([strengths.expand(-1, -1, _loadings.size(1)), empty_like(strengths).Fill(IRidgeForm.BiasStrength)], 2);

    public Tensor Predict(Tensor coefficients) => Multiply(coefficients, Features);

    public Tensor Correlate(Tensor values) => Multiply(values, Features.transpose(1, 2));

    public Func<Tensor, Tensor> Preconditioner(Tensor curvatures, Tensor penalties)
    {
        Tensor diagonal = penalties.PlusProduct(curvatures, Variances);
        return gradient => gradient / diagonal;
    }

    public Tensor CommonWeights(Tensor coefficients) =>
        _batch
            .ByRecipe(Mix(coefficients), (recipe, mix) =>
                mix.flatten(0, 1).mm(_batch.Rows.Viewed(recipe.View)).unflatten(0, _batch.Folds, -1)
            )
            .mul_(_batch.Scales);

    public (Tensor Weights, Tensor Biases) ToModel(Tensor coefficients)
    {
        RidgeRows rows = _batch.Rows;
        Tensor mix = Mix(coefficients);
        Tensor weights = CommonWeights(coefficients).unsqueeze(2);
        if (_batch.Recipes.Any(recipe => rows.OwnWeightsOf(recipe) > 0))
        {
            Tensor own = _batch.ApplyViews(rows.Correlate(mix));
            weights = weights.PlusProduct(own, _batch.Scales.unsqueeze(2) * _batch.OwnWeights);
        }

        Tensor bias = coefficients.narrow(2, -1, 1) - Multiply(mix, _means.transpose(1, 2));
        return (weights, bias.unsqueeze(3).PlusProduct(rows.SumByTask(mix), _batch.OwnBias));
    }

    /// <summary>Each output's vector [ridges, outputs, a] times its pattern's matrix [patterns, a, b].</summary>
    private Tensor Multiply(Tensor vectors, Tensor matrices) =>
        vectors.reshape(Features.size(0), -1, vectors.size(2)).bmm(matrices).view(_batch.Count, vectors.size(1), -1);

    private Tensor Mix(Tensor coefficients) => Multiply(coefficients.narrow(2, 0, _loadings.size(1)), _loadings);

    /// <summary>[ridges, rows, rows].</summary>
    private Tensor Kernels()
    {
        RidgeRows rows = _batch.Rows;
        Tensor Products(RidgeRecipe recipe, Tensor scales) =>
            scales.size(2) == 1
                ? (rows.Kernel(recipe.View) * scales.Squared()).expand(_batch.Folds, -1, -1)
                : rows.Compute.Product(
                    (rows.Viewed(recipe.View) * scales.Squared()).reshape(1, -1, scales.size(2)),
                    rows.Viewed(recipe.View).t().unsqueeze(0)
                ).view(_batch.Folds, rows.Count, rows.Count);

        Tensor kernels = cat([.. _batch.Recipes.Zip(_batch.ScalesOfRecipes, Products)]).contiguous();
        if (rows.Tasks == 1)
        {
            return kernels;
        }

        Tensor sameTask = rows.TaskOfRow.eq(rows.TaskOfRow.unsqueeze(1)).to_type(ScalarType.Float64);
        return kernels.AddProductInPlace(
            _batch.OwnBias.squeeze(1).PlusProduct(kernels, _batch.OwnWeights.squeeze(1)),
            sameTask
        );
    }

    /// <summary>Some patterns' <see cref="Features"/>, loadings and means. The kernels are overwritten.</summary>
    private Tensor[] Decompose(Tensor kernels, IReadOnlyList<double>[] weights)
    {
        RidgeRows rows = _batch.Rows;
        ComputeContext compute = rows.Compute;
        Tensor all = compute.Upload([.. weights.SelectMany(own => own)], weights.Length, 1, rows.Count);
        Tensor shares = (all / all.sum(2, keepdim: true))
            .nan_to_num(0, 0, 0)
            .MultiplyInPlace(rows.HasIntercept ? 1 : 0);
        Tensor means = shares.bmm(kernels);
        Tensor centered = kernels.sub_(means).sub_(means.transpose(1, 2)).AddInPlace(means.bmm(shares.transpose(1, 2)));

        // A pattern with fewer training rows than the others is filled up with rows of weight 0.
        int count = Math.Max(1, weights.Max(own => own.Count(weight => weight > 0)));
        Tensor training = compute
            .UploadIndices(
                weights.SelectMany(own => Enumerable.Range(0, rows.Count).OrderBy(row => own[row] == 0).Take(count))
            )
            .view(-1, 1, count);
        Tensor roots = all.gather(2, training).sqrt_();
        Tensor weighted = centered
            .gather(1, training.transpose(1, 2).expand(-1, -1, rows.Count))
            .gather(2, training.expand(-1, count, -1))
            .mul_(roots)
            .mul_(roots.transpose(1, 2));
        Tensor spectra = compute.Spectra(weighted);
        int size = Math.Max(1, spectra.select(2, 0).IsAbove(Negligible).MaxCountPerRow());
        spectra = spectra.narrow(1, count - size, size);
        Tensor inverseRoots = spectra.narrow(2, 0, 1).ZeroAtMostInPlace(Negligible).rsqrt().nan_to_num(0, 0, 0);
        Tensor loadings = compute
            .Zeros(weights.Length, size, rows.Count)
            .scatter_(2, training.expand(-1, size, -1), spectra.narrow(2, 1, count).mul_(inverseRoots).mul_(roots));

        // Under a centred kernel a mix sums to 0. Rounding has spoilt that where an eigenvalue is small.
        loadings.AddProductInPlace(loadings.sum(2, keepdim: true), shares, -1);
        return [compute.Product(loadings, centered), loadings, means];
    }
}
