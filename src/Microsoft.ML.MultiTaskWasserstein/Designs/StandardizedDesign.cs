using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Designs;

/// <summary>
/// A centred and scaled view of another design, which stays as sparse as it is. Column j is <c>s_j (x_j − m_j u)</c>.
/// Here u holds the square roots of the rows' shares of their task's weight, so it has length 1 and is what a column of
/// ones becomes in a weighted design. The mean m_j is either <c>x_jᵀu</c> or 0.
/// </summary>
/// <param name="inner">The columns x.</param>
/// <param name="means">m, [tasks or 1, features].</param>
/// <param name="scales">s, of the same shape.</param>
/// <param name="ones">u, a row vector.</param>
internal sealed class StandardizedDesign(IDesign inner, Tensor means, Tensor scales, Tensor ones) : IDesign
{
    public RowLayout Rows => inner.Rows;

    public int Features => inner.Features;

    public bool IsShared => inner.IsShared;

    public double Entries => inner.Entries;

    public IEnumerable<Tensor> Tensors => [.. inner.Tensors, means, scales, ones];

    public Tensor Correlate(Tensor values) =>
        inner.Correlate(values).AddProductInPlace(means, Rows.SumByTask(values * ones), -1).mul_(scales);

    public Tensor Predict(Tensor weights)
    {
        using var scope = NewDisposeScope();
        Tensor scaled = weights * scales;
        Tensor scores = inner.Predict(scaled);
        return scores
            .AddProductInPlace(ones, Rows.PerRow(scaled.mul_(means).sum(1, keepdim: true)), -1)
            .MoveToOuterDisposeScope();
    }

    public Tensor SquaredNorms() => inner.SquaredNorms().AddProductInPlace(means, means, -1).mul_(scales.Squared());

    public Tensor Gram(Tensor rowWeights)
    {
        // (X − umᵀ)ᵀ W (X − umᵀ) = XᵀWX − a mᵀ − m aᵀ, where a = XᵀWu − (uᵀWu) m / 2.
        Tensor weightedOnes = ones * rowWeights;
        Tensor cross = inner
            .Correlate(weightedOnes)
            .AddProductInPlace(means, Rows.SumByTask(weightedOnes * ones), -0.5);
        return inner
            .Gram(rowWeights)
            .AddProductInPlace(cross.unsqueeze(2), means.unsqueeze(1), -1)
            .AddProductInPlace(means.unsqueeze(2), cross.unsqueeze(1), -1)
            .mul_(scales.unsqueeze(1))
            .mul_(scales.unsqueeze(2));
    }

    public double GramWork(int features) => inner.GramWork(features);

    public IDesign Select(Tensor features) =>
        new StandardizedDesign(inner.Select(features), Pick(means, features), Pick(scales, features), ones.alias());

    public Tensor Columns(Tensor features, TaskBatch batch) =>
        inner
            .Columns(features, batch)
            .AddProductInPlace(
                batch.TakeTasks(Pick(means, features)).unsqueeze(2),
                batch.TakeRows(ones).unsqueeze(1),
                -1
            )
            .mul_(batch.TakeTasks(Pick(scales, features)).unsqueeze(2));

    public Tensor Stacked()
    {
        Tensor ByRow(Tensor byTask) => byTask.size(0) == 1 ? byTask.t() : Rows.RepeatForRows(byTask.t());
        Tensor columns = inner.Stacked();
        return columns
            .PlusProduct(ByRow(means), ones.reshape(1, -1).narrow(1, 0, columns.size(1)), -1)
            .mul_(ByRow(scales));
    }

    public Tensor Column(int feature) =>
        inner
            .Column(feature)
            .PlusProduct(ones, Rows.PerRow(means.narrow(1, feature, 1)), -1)
            .mul_(Rows.PerRow(scales.narrow(1, feature, 1)));

    public IColumnCursor OpenCursor(Tensor values) => new Cursor(inner, means, scales, ones, values);

    private static Tensor Pick(Tensor byFeature, Tensor features)
    {
        long lists = Math.Max(byFeature.size(0), features.size(0));
        return byFeature.expand(lists, -1).gather(1, features.expand(lists, -1));
    }

    /// <summary>
    /// Adding a centred column would touch every row. So the vector is held as <c>v + d u</c>, an update changes only
    /// the sparse entries of v and the number d, and d u is added in at the end. A column with a mean is orthogonal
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
        private readonly int _taskStride;

        // For each task: uᵀv, d, and room for the factors of the inner columns.
        private readonly double[] _totals;
        private readonly double[] _deferred;
        private readonly double[] _innerFactors;

        public Cursor(IDesign inner, Tensor means, Tensor scales, Tensor ones, Tensor values)
        {
            (_inner, _rows, _taskStride) = (
                inner.OpenCursor(values),
                inner.Rows,
                means.size(0) == 1 ? 0 : inner.Features
            );
            _means = means.Pointer();
            _scales = scales.Pointer();
            _ones = ones.Pointer();
            _values = values.Pointer();
            (_totals, _deferred, _innerFactors) = (
                new double[_rows.Tasks],
                new double[_rows.Tasks],
                new double[_rows.Tasks]
            );
            for (int task = 0; task < _totals.Length; task++)
            {
                _totals[task] = VectorMath.Dot(
                    _ones + _rows.Starts[task],
                    _values + _rows.Starts[task],
                    _rows.Counts[task]
                );
            }
        }

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public void Correlate(int feature, Span<double> results)
        {
            _inner.Correlate(feature, results);
            for (int task = 0, at = feature; task < results.Length; task++, at += _taskStride)
            {
                results[task] = _scales[at] * (results[task] - (_means[at] * _totals[task]));
            }
        }

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public void Add(int feature, ReadOnlySpan<double> factors)
        {
            for (int task = 0, at = feature; task < factors.Length; task++, at += _taskStride)
            {
                double factor = _innerFactors[task] = factors[task] * _scales[at];
                _totals[task] += factor * _means[at];
                _deferred[task] -= factor * _means[at];
            }

            _inner.Add(feature, _innerFactors);
        }

        public void Dispose()
        {
            _inner.Dispose();
            for (int task = 0; task < _deferred.Length; task++)
            {
                VectorMath.AddScaled(
                    _values + _rows.Starts[task],
                    _deferred[task],
                    _ones + _rows.Starts[task],
                    _rows.Counts[task]
                );
            }
        }
    }
}
