using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Settings;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Ridges;

/// <summary>
/// A ridge in the terms of its rows, for few of them. Its kernel is
/// <c>K = ZZᵀ ∘ (1 + OwnWeights · same task) + OwnBias · same task</c>. The coefficients are those of K's
/// eigenvectors on the training rows, and then the common bias. The squared loss's Hessian is diagonal in them.
/// <para>
/// Tensors with a leading axis of patterns have one for all outputs or, where labels are missing, one for each.
/// </para>
/// </summary>
internal sealed class RowForm : IRidgeForm
{
    /// <summary>An eigenvalue below this is rounding. The largest is about 1.</summary>
    private const double Negligible = 1e-13;

    private readonly RidgeInput _input;
    private readonly Tensor _viewed;

    // The way back from coefficients to a mix α of the rows, [patterns, size − 1, rows].
    private readonly Tensor _loadings;

    // K times the weights that it is centred under, [patterns, 1, rows].
    private readonly Tensor _means;

    public RowForm(RidgeInput input)
    {
        _input = input;
        RidgeRows rows = input.Rows;
        _viewed = rows.Viewed(input.Recipe.View);
        Tensor kernel = Kernel();

        // Outputs that have the same labelled rows share a decomposition.
        double[][] byOutput = [.. input.Weights.Download().Chunk(rows.Count)];
        var distinct = new Dictionary<ValueList, Tensor[]>();
        Tensor[][] parts = Array.ConvertAll(byOutput, weights =>
            distinct.GetValueOrDefault(new(weights)) ?? (distinct[new(weights)] = Decompose(kernel, weights))
        );
        long size = Math.Max(1, parts.Max(own => own[0].size(0)));
        Tensor Padded(int part) =>
            stack([.. parts.Select(own => cat([own[part], rows.Compute.Zeros(size - own[part].size(0), rows.Count)]))]);

        Tensor ones = rows.Compute.Empty(parts.Length, 1, rows.Count).Fill(rows.HasIntercept ? 1 : 0);
        Features = cat([Padded(0), ones], 1);
        Variances = Features.Squared().bmm(input.Weights.unsqueeze(2)).squeeze(2);
        _loadings = Padded(1);
        _means = stack([.. parts.Select(own => own[2])]);
    }

    /// <summary>What each coefficient adds to each row's score, [patterns, size, rows].</summary>
    public Tensor Features { get; }

    /// <summary>The weighted sums of their squares, [patterns, size]: K's eigenvalues, and the total weight.</summary>
    public Tensor Variances { get; }

    public Tensor Penalties(Tensor strengths) =>
        cat([strengths.expand(-1, _loadings.size(1)), empty_like(strengths).Fill(IRidgeForm.BiasStrength)], 1);

    public Tensor Predict(Tensor coefficients) => Multiply(coefficients, Features);

    public Tensor Correlate(Tensor values) => Multiply(values, Features.transpose(1, 2));

    public Func<Tensor, Tensor> Preconditioner(Tensor curvatures, Tensor penalties)
    {
        Tensor diagonal = penalties.PlusProduct(curvatures, Variances);
        return gradient => gradient / diagonal;
    }

    public Tensor CommonWeights(Tensor coefficients) => Mix(coefficients).mm(_viewed).mul_(_input.Scales);

    public (Tensor Weights, Tensor Biases) ToModel(Tensor coefficients)
    {
        RidgeRows rows = _input.Rows;
        Tensor mix = Mix(coefficients);
        Tensor weights = CommonWeights(coefficients).unsqueeze(1);
        if (_input.OwnWeights > 0)
        {
            Tensor own = rows.Apply(_input.Recipe.View, rows.Correlate(mix));
            weights = weights.PlusProduct(own, _input.Scales, _input.OwnWeights);
        }

        Tensor bias = coefficients.narrow(1, -1, 1) - Multiply(mix, _means.transpose(1, 2));
        return (weights, bias.unsqueeze(2).Plus(rows.SumByTask(mix), _input.OwnBias));
    }

    /// <summary>Each output's vector [outputs, a] times its pattern's matrix [patterns, a, b].</summary>
    private static Tensor Multiply(Tensor vectors, Tensor matrices) =>
        vectors.reshape(matrices.size(0), -1, vectors.size(1)).bmm(matrices).view(vectors.size(0), -1);

    private Tensor Mix(Tensor coefficients) => Multiply(coefficients.narrow(1, 0, _loadings.size(1)), _loadings);

    private Tensor Kernel()
    {
        RidgeRows rows = _input.Rows;
        Tensor kernel =
            _input.Scales.size(0) == 1
                ? rows.Kernel(_input.Recipe.View) * _input.Scales.Squared()
                : (_viewed * _input.Scales.Squared()).mm(_viewed.t());
        Tensor sameTask = rows.TaskOfRow.eq(rows.TaskOfRow.unsqueeze(1)).to_type(ScalarType.Float64);
        return kernel
            .AddProductInPlace(kernel.clone(), sameTask, _input.OwnWeights)
            .AddInPlace(sameTask, _input.OwnBias);
    }

    /// <summary>One pattern's part of <see cref="Features"/>, of the loadings and of the means.</summary>
    private Tensor[] Decompose(Tensor kernel, double[] weights)
    {
        using var scope = NewDisposeScope();
        ComputeContext compute = _input.Rows.Compute;
        Tensor all = compute.Upload(weights, 1, weights.Length);
        Tensor shares = all.Times(_input.Rows.HasIntercept && weights.Sum() > 0 ? 1 / weights.Sum() : 0);
        Tensor means = shares.mm(kernel);
        Tensor centered = (kernel - means).sub_(means.t()).AddInPlace(means.mm(shares.t()));

        Tensor training = compute.UploadIndices(
            Enumerable.Range(0, weights.Length).Where(row => weights[row] > 0).DefaultIfEmpty()
        );
        Tensor roots = all.index_select(1, training).sqrt_();
        (Tensor values, Tensor vectors) = linalg.eigh(
            centered.index_select(0, training).index_select(1, training).mul_(roots).mul_(roots.t()),
            'L'
        );
        int size = values.IsAbove(Negligible).MaxCountPerRow();
        long first = values.size(0) - size;
        Tensor kept = (vectors.narrow(1, first, size) / values.narrow(0, first, size).sqrt()).t() * roots;
        Tensor loadings = compute.Zeros(size, weights.Length).index_copy_(1, training, kept);

        // Under a centred kernel a mix sums to 0. Rounding has spoilt that where an eigenvalue is small.
        loadings.AddProductInPlace(loadings.sum(1, keepdim: true), shares, -1);
        Tensor features = loadings.mm(centered);
        scope.MoveToOuter(features, loadings, means);
        return [features, loadings, means];
    }
}
