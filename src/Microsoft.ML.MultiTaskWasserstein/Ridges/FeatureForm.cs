using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Ridges;

/// <summary>
/// A ridge on one fold, in the terms of its features.
/// <para>
/// An output's coefficients are the common weights and bias, and then each task's own: its weights if it has any, and
/// its bias. Those are in units of their prior deviations, so that λ is the strength on all of them.
/// </para>
/// </summary>
internal sealed class FeatureForm : IRidgeForm
{
    private readonly RidgeBatch _batch;
    private readonly RidgeProblem _rows;
    private readonly int _features;

    // The prior deviations of a task's own coefficients, [features + 1] or [1].
    private readonly Tensor _deviations;

    public FeatureForm(RidgeBatch batch)
    {
        (_batch, _rows, _features) = (batch, batch.Rows, batch.Rows.Data.FeatureCount);
        double[] variances =
        [
            .. Enumerable.Repeat(batch.PerTaskWeights, HasPerTaskWeights ? _features : 0),
            batch.PerTaskBias,
        ];
        _deviations = _rows.Compute.Upload(variances, variances.Length).sqrt_();
    }

    private bool HasPerTaskWeights => _batch.PerTaskWeights > 0;

    public Tensor Penalties(double[] strengths)
    {
        long size = _features + 1 + (_rows.Tasks * _deviations.size(0));
        Tensor penalties = _rows.Compute.Upload(strengths, 1, strengths.Length, 1).repeat(1, 1, size);
        penalties.narrow(2, _features, 1).Fill(IRidgeForm.BiasStrength);
        return penalties;
    }

    public Tensor Predict(Tensor coefficients)
    {
        using var scope = NewDisposeScope();
        (Tensor weights, Tensor biases) = ToModel(coefficients);
        return _rows
            .Products.Predict(_batch.View, weights[0] * _batch.Scales)
            .unsqueeze(0)
            .AddInPlace(biases.squeeze(3).index_select(2, _rows.TaskOfRow))
            .MoveToOuterDisposeScope();
    }

    public Tensor Correlate(Tensor values)
    {
        using var scope = NewDisposeScope();
        Tensor ofWeights = _rows.Products.Correlate(_batch.View, values[0], HasPerTaskWeights).mul_(_batch.Scales);
        Tensor ofBiases = _rows.SumByTask(values)[0].MultiplyInPlace(_rows.HasIntercept ? 1 : 0);
        Tensor byTask = HasPerTaskWeights ? cat([ofWeights, ofBiases], 2) : ofBiases;
        Tensor common = HasPerTaskWeights ? byTask.sum(dim: 1) : cat([ofWeights.squeeze(1), ofBiases.sum(dim: 1)], 1);
        return cat([common, byTask.mul_(_deviations).flatten(1)], 1).unsqueeze(0).MoveToOuterDisposeScope();
    }

    /// <summary>
    /// All outputs take each row's mean curvature, so that those with one λ share a factorisation. With one output
    /// that is the exact Hessian of a log-loss too.
    /// </summary>
    public Func<double[], InverseHessian> Weigh(Tensor? curvatures)
    {
        var model = new MixedModel(_batch, _deviations, curvatures?.mean([1]).Download());
        return strengths =>
        {
            IGrouping<double, int>[] groups = [.. Enumerable.Range(0, strengths.Length).GroupBy(at => strengths[at])];
            Func<Tensor, Tensor>[] inverses = Array.ConvertAll(groups, group => model.Inverse(group.Key));
            if (inverses is [var only])
            {
                return gradients => only(gradients[0]).unsqueeze(0);
            }

            Tensor order = _rows.Compute.UploadIndices(groups.SelectMany(group => group));
            Tensor back = order.argsort();
            long[] sizes = Array.ConvertAll(groups, group => (long)group.Count());
            return gradients =>
                cat([
                        .. gradients[0]
                            .index_select(0, order)
                            .split(sizes)
                            .Zip(inverses, (part, inverse) => inverse(part)),
                    ])
                    .index_select(0, back)
                    .unsqueeze(0);
        };
    }

    public Tensor CommonWeights(Tensor coefficients) => coefficients.narrow(2, 0, _features);

    public (Tensor Weights, Tensor Biases) ToModel(Tensor coefficients)
    {
        long width = _deviations.size(0);
        Tensor common = coefficients.narrow(2, 0, _features + 1).unsqueeze(2);
        Tensor byTask = common
            .narrow(3, -width, width)
            .PlusProduct(coefficients.From(2, _features + 1).unflatten(2, _rows.Tasks, width), _deviations);
        return ((HasPerTaskWeights ? byTask : common).narrow(3, 0, _features), byTask.narrow(3, -1, 1));
    }
}
