using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Designs;

/// <summary>
/// Another design under other row weights, centred and scaled for them, with no copy. It serves folds, missing labels
/// and sparse features, which stay sparse. Column j is <c>s_j (mask ∘ x_j − m_j u)</c>. Here u holds the square roots
/// of the rows' weights, so it has length 1 and is what a column of ones becomes in a weighted design. The mean m_j is
/// either <c>x_jᵀu</c> or 0.
/// </summary>
/// <param name="inner">The columns x.</param>
/// <param name="weights">The mask and u.</param>
/// <param name="means">m, [responses or 1, features].</param>
/// <param name="scales">s, of the same shape.</param>
internal sealed class WeightedDesign(IDesign inner, RowWeights weights, Tensor means, Tensor scales) : IDesign
{
    private readonly Tensor _ones = weights.Roots;

    public RowLayout Rows => inner.Rows;

    public int Features => inner.Features;

    public int Matrices => Math.Max(inner.Matrices, weights.Patterns);

    public double Entries => inner.Entries * Matrices / inner.Matrices;

    public IEnumerable<Tensor> Tensors => [.. inner.Tensors, means, scales];

    public Tensor Correlate(Tensor values) =>
        inner.Correlate(Masked(values)).AddProductInPlace(means, Rows.Inner(values, _ones), -1).mul_(scales);

    public Tensor Predict(Tensor coefficients)
    {
        using var scope = NewDisposeScope();
        Tensor scaled = coefficients * scales;
        return Masked(inner.Predict(scaled))
            .AddProductInPlace(_ones, Rows.PerRow(scaled.InnerByRow(means.expand_as(scaled))), -1)
            .MoveToOuterDisposeScope();
    }

    public Tensor Gram(Tensor rowWeights, int first = 0)
    {
        // (X − umᵀ)ᵀ W (X − umᵀ) = XᵀWX − a mᵀ − m aᵀ, where a = XᵀWu − (uᵀWu) m / 2.
        Tensor weightedOnes = _ones * rowWeights;
        Tensor cross = inner
            .Correlate(weightedOnes)
            .AddProductInPlace(means, Rows.SumByResponse(weightedOnes * _ones), -0.5);
        return inner
            .Gram(Masked(rowWeights), first)
            .AddProductInPlace(cross.From(1, first).unsqueeze(2), means.unsqueeze(1), -1)
            .AddProductInPlace(means.From(1, first).unsqueeze(2), cross.unsqueeze(1), -1)
            .mul_(scales.unsqueeze(1))
            .mul_(scales.From(1, first).unsqueeze(2));
    }

    public double GramWork(int features) => inner.GramWork(features);

    public IDesign Select(Tensor features) =>
        new WeightedDesign(inner.Select(features), weights, Pick(means, features), Pick(scales, features));

    public Tensor Stacked()
    {
        int length = this.DistinctRows();
        Tensor Distinct(Tensor rowVector) => rowVector.reshape(1, -1).narrow(1, 0, length);
        Tensor ByRow(Tensor byResponse) =>
            byResponse.size(0) == 1
                ? byResponse.t()
                : byResponse.t().index_select(1, Rows.ResponseOfEachRow(Matrices));

        Tensor columns = inner.Stacked().repeat(1, Matrices / inner.Matrices);
        columns = weights.Mask is null ? columns : columns.mul_(Distinct(weights.Mask));
        return columns.AddProductInPlace(ByRow(means), Distinct(_ones), -1).mul_(ByRow(scales));
    }

    /// <summary>The row vector must be 0 on the rows that the view leaves out. A view is never masked again.</summary>
    public IColumnCursor OpenCursor(Tensor values, Tensor? mask = null) =>
        mask is null
            ? new Cursor(inner.OpenCursor(values, weights.Mask), Rows, means, scales, _ones, values)
            : throw new NotSupportedException("Make the view over the stored design.");

    private static Tensor Pick(Tensor byFeature, Tensor features)
    {
        long lists = Math.Max(byFeature.size(0), features.size(0));
        return byFeature.expand(lists, -1).gather(1, features.expand(lists, -1));
    }

    private Tensor Masked(Tensor values) => weights.Mask is null ? values : values * weights.Mask;

    /// <summary>
    /// Adding a centred column would touch every row. So the vector is held as <c>v + d u</c>, an update changes only
    /// the stored entries of v and the number d, and d u is added in at the end. A column with a mean is orthogonal
    /// to u, and so is one that was centred beforehand, so d does not show in correlations.
    /// </summary>
    private sealed unsafe class Cursor : IColumnCursor
    {
        private readonly IColumnCursor _inner;
        private readonly RowLayout _rows;
        private readonly double* _means;
        private readonly double* _scales;
        private readonly double* _ones;
        private readonly double* _values;
        private readonly int _stride;

        // For each response: uᵀv, d, and a scratch buffer for the factors of the inner columns.
        private readonly double[] _totals;
        private readonly double[] _deferred;
        private readonly double[] _innerFactors;

        public Cursor(IColumnCursor inner, RowLayout rows, Tensor means, Tensor scales, Tensor ones, Tensor values)
        {
            _inner = inner;
            _rows = rows;
            _stride = means.size(0) == 1 ? 0 : (int)means.size(1);
            _means = means.Pointer();
            _scales = scales.Pointer();
            _ones = ones.Pointer();
            _values = values.Pointer();
            _totals = new double[rows.Responses];
            _deferred = new double[rows.Responses];
            _innerFactors = new double[rows.Responses];
            for (int response = 0; response < _totals.Length; response++)
            {
                int start = rows.Starts[response];
                _totals[response] = VectorMath.Dot(_ones + start, _values + start, rows.Counts[response]);
            }
        }

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public void Correlate(int feature, Span<double> results)
        {
            _inner.Correlate(feature, results);
            for (int response = 0, at = feature; response < results.Length; response++, at += _stride)
            {
                results[response] = _scales[at] * (results[response] - (_means[at] * _totals[response]));
            }
        }

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public void Add(int feature, ReadOnlySpan<double> factors)
        {
            for (int response = 0, at = feature; response < factors.Length; response++, at += _stride)
            {
                double factor = _innerFactors[response] = factors[response] * _scales[at];
                _totals[response] += factor * _means[at];
                _deferred[response] -= factor * _means[at];
            }

            _inner.Add(feature, _innerFactors);
        }

        public void Dispose()
        {
            _inner.Dispose();
            for (int response = 0; response < _deferred.Length; response++)
            {
                int start = _rows.Starts[response];
                VectorMath.AddScaled(_values + start, _deferred[response], _ones + start, _rows.Counts[response]);
            }
        }
    }
}

/// <summary>The weights of a problem's rows, as row vectors.</summary>
/// <param name="Roots">The square root of each row's weight. A response's weights sum to 1, or are all 0.</param>
/// <param name="Mask">0 on the stored rows that are held out or have no label, and 1 on others; null for all 1.</param>
/// <param name="Patterns">
/// How many distinct weightings there are, counted as <see cref="IDesign.Matrices"/> are.
/// </param>
internal sealed record RowWeights(Tensor Roots, Tensor? Mask, int Patterns);
