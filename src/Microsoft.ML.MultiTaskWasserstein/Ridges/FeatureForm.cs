using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Settings;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Ridges;

/// <summary>
/// Ridges in the terms of their features, for data of any size. They need only products with the design, one for the
/// whole batch, and apply their views to the weights, so sparse rows stay sparse.
/// <para>
/// An output's coefficients are its weights and then its biases. Each of the two has parts: the common one, and then
/// one for each task if the tasks have their own. All ridges of a batch have the same parts.
/// </para>
/// </summary>
internal sealed class FeatureForm : IRidgeForm
{
    private readonly RidgeBatch _batch;
    private readonly RidgeRows _rows;
    private readonly Tensor _scales;
    private readonly int _features;
    private readonly int _weightParts;
    private readonly int _biasParts;

    // The preconditioner takes every task's Gram matrix for its share [ridges, outputs or 1, tasks, 1] of one matrix,
    // with these eigenvalues and eigenvectors. Where that matrix would cost too much, it is a multiple of the identity.
    private readonly Tensor _taskShares;
    private readonly Tensor _variances;
    private readonly Tensor? _directions;

    public FeatureForm(RidgeBatch batch)
    {
        _batch = batch;
        _rows = batch.Rows;
        _scales = batch.Scales.unsqueeze(2);
        _features = _rows.Data.FeatureCount;
        (_weightParts, _biasParts) = PartsOf(_rows, batch.Recipes[0]);
        _taskShares = _rows.SumByTask(batch.Weights);
        _variances = _rows.Compute.Upload([1.0 / _features], 1);
        if (_rows.Work.UsesGram)
        {
            // The folds of a recipe differ little, so they share the matrix of the first.
            Tensor first = batch.Scales.slice(0, 0, batch.Count, batch.Folds);
            using Tensor grams = stack([.. batch.Recipes.Select(recipe => _rows.Gram(recipe.View))]);
            using Tensor spectra = _rows.Compute.Spectra(grams.mul_(first).mul_(first.transpose(1, 2)));
            _variances = spectra
                .select(2, 0)
                .ClampMin(0.0)
                .repeat_interleave(batch.Folds, dim: 0)
                .view(batch.Count, 1, 1, -1);
            _directions = spectra.narrow(2, 1, _features).contiguous();
        }
    }

    /// <summary>How many parts a recipe's weights have, and how many its biases.</summary>
    public static (int Weights, int Biases) PartsOf(RidgeRows rows, RidgeRecipe recipe) =>
        (rows.OwnWeightsOf(recipe) > 0 ? 1 + rows.Tasks : 1, rows.OwnBiasOf(recipe) > 0 ? 1 + rows.Tasks : 1);

    public Tensor Penalties(Tensor strengths)
    {
        Tensor each = strengths.unsqueeze(3);
        Tensor Parts(Tensor common, Tensor variances, int parts) =>
            parts == 1 ? common : cat([common, (each / variances).expand(-1, -1, parts - 1, -1)], 2);

        return Join(
            Parts(each, _batch.OwnWeights, _weightParts).expand(-1, -1, -1, _features),
            Parts(empty_like(each).Fill(IRidgeForm.BiasStrength), _batch.OwnBias, _biasParts)
        );
    }

    public Tensor Predict(Tensor coefficients)
    {
        (Tensor weights, Tensor biases) = ToModel(coefficients);
        return _rows
            .Predict(_batch.ApplyViews(weights * _scales, transposed: true))
            .AddInPlace(_biasParts == 1 ? biases.squeeze(3) : biases.squeeze(3).index_select(2, _rows.TaskOfRow));
    }

    public Tensor Correlate(Tensor values)
    {
        static Tensor ToParts(Tensor byTask, int parts) =>
            parts == 1 ? byTask.sum(2, keepdim: true) : cat([byTask.sum(2, keepdim: true), byTask], 2);

        return Join(
            _batch.ApplyViews(ToParts(_rows.Correlate(values), _weightParts)).mul_(_scales),
            ToParts(_rows.SumByTask(values), _biasParts).MultiplyInPlace(_rows.HasIntercept ? 1 : 0)
        );
    }

    public Func<Tensor, Tensor> Preconditioner(Tensor curvatures, Tensor penalties)
    {
        Tensor byTask = curvatures.unsqueeze(3) * _taskShares;
        Func<Tensor, Tensor> ofWeights = SolverOfParts(byTask * _variances, WeightsIn(penalties));
        Func<Tensor, Tensor> ofBiases = SolverOfParts(byTask, BiasesIn(penalties));
        return gradient =>
            Join(
                _directions is null
                    ? ofWeights(WeightsIn(gradient))
                    : Turned(ofWeights(Turned(WeightsIn(gradient), _directions.transpose(1, 2))), _directions),
                ofBiases(BiasesIn(gradient))
            );
    }

    public Tensor CommonWeights(Tensor coefficients) => WeightsIn(coefficients).select(2, 0);

    public (Tensor Weights, Tensor Biases) ToModel(Tensor coefficients)
    {
        static Tensor ByTask(Tensor parts) => parts.size(2) == 1 ? parts : Common(parts).Plus(Own(parts));
        return (ByTask(WeightsIn(coefficients)), ByTask(BiasesIn(coefficients)));
    }

    private static Tensor Join(Tensor weights, Tensor biases) => cat([weights.flatten(2), biases.flatten(2)], 2);

    private static Tensor Common(Tensor parts) => parts.narrow(2, 0, 1);

    private static Tensor Own(Tensor parts) => parts.narrow(2, 1, parts.size(2) - 1);

    /// <summary>
    /// Inverts the Hessian of <c>½ Σ_t a_t (c + v_t)² + ½ Λ_c c² + ½ Σ_t Λ_t v_t²</c> in each coordinate, by
    /// eliminating the own parts v.
    /// </summary>
    private static Func<Tensor, Tensor> SolverOfParts(Tensor curvatures, Tensor penalties)
    {
        if (penalties.size(2) == 1)
        {
            Tensor total = penalties.Plus(curvatures.sum(2, keepdim: true));
            return gradient => gradient / total;
        }

        Tensor diagonal = Own(penalties).Plus(curvatures);
        Tensor coupling = curvatures / diagonal;
        Tensor complement = (coupling * Own(penalties)).sum(2, keepdim: true).AddInPlace(Common(penalties));
        return gradient =>
        {
            Tensor common = (Common(gradient) - (coupling * Own(gradient)).sum(2, keepdim: true)).div_(complement);
            return cat([common, (Own(gradient) / diagonal).AddProductInPlace(coupling, common, -1)], 2);
        };
    }

    private Tensor Turned(Tensor vectors, Tensor bases) =>
        _rows.Compute.Product(vectors.reshape(bases.size(0), -1, _features), bases).view(vectors.shape);

    private Tensor WeightsIn(Tensor coefficients) =>
        coefficients.narrow(2, 0, (long)_weightParts * _features).unflatten(2, _weightParts, _features);

    private Tensor BiasesIn(Tensor coefficients) => coefficients.narrow(2, -_biasParts, _biasParts).unsqueeze(3);
}
