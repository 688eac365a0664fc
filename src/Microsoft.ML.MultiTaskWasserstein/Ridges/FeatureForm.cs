using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Ridges;

/// <summary>
/// A ridge in the terms of its features, for data of any size. It needs only products with the design, and applies the
/// view to the weights, so sparse rows stay sparse.
/// <para>
/// An output's coefficients are its weights and then its biases. Each of the two has parts: the common one, and then
/// one for each task if the tasks have their own.
/// </para>
/// </summary>
internal sealed class FeatureForm : IRidgeForm
{
    private readonly RidgeInput _input;
    private readonly RidgeRows _rows;
    private readonly int _features;
    private readonly int _weightParts;
    private readonly int _biasParts;

    // The preconditioner takes every task's Gram matrix for its share [outputs or 1, tasks, 1] of one matrix, with
    // these eigenvalues and eigenvectors. Where that matrix would cost too much, it is a multiple of the identity.
    private readonly Tensor _taskShares;
    private readonly Tensor _variances;
    private readonly Tensor? _directions;

    public FeatureForm(RidgeInput input)
    {
        _input = input;
        _rows = input.Rows;
        _features = _rows.Data.FeatureCount;
        _weightParts = input.OwnWeights > 0 ? 1 + _rows.Tasks : 1;
        _biasParts = input.OwnBias > 0 ? 1 + _rows.Tasks : 1;
        _taskShares = _rows.SumByTask(input.Weights);
        _variances = _rows.Compute.Upload([1.0 / _features], 1);
        if (_rows.Work.UsesGram)
        {
            Tensor gram = (_rows.Gram(input.Recipe.View) * input.Scales).mul_(input.Scales.unsqueeze(1));
            (_variances, _directions) = linalg.eigh(gram, 'L');
            _variances.ClampMinInPlace(0.0);
        }
    }

    public Tensor Penalties(Tensor strengths)
    {
        Tensor each = strengths.unsqueeze(2);
        Tensor Parts(Tensor common, double variance, int parts) =>
            parts == 1 ? common : cat([common, each.Times(1 / variance).expand(-1, parts - 1, -1)], 1);

        return Join(
            Parts(each, _input.OwnWeights, _weightParts).expand(-1, -1, _features),
            Parts(empty_like(each).Fill(IRidgeForm.BiasStrength), _input.OwnBias, _biasParts)
        );
    }

    public Tensor Predict(Tensor coefficients)
    {
        (Tensor weights, Tensor biases) = ToModel(coefficients);
        return _rows
            .Predict(_rows.Apply(_input.Recipe.View, weights * _input.Scales, transposed: true))
            .AddInPlace(biases.squeeze(2).expand(-1, _rows.Tasks).index_select(1, _rows.TaskOfRow));
    }

    public Tensor Correlate(Tensor values)
    {
        static Tensor ToParts(Tensor byTask, int parts) =>
            parts == 1 ? byTask.sum(1, keepdim: true) : cat([byTask.sum(1, keepdim: true), byTask], 1);

        return Join(
            _rows.Apply(_input.Recipe.View, ToParts(_rows.Correlate(values), _weightParts)).mul_(_input.Scales),
            ToParts(_rows.SumByTask(values), _biasParts).MultiplyInPlace(_rows.HasIntercept ? 1 : 0)
        );
    }

    public Func<Tensor, Tensor> Preconditioner(Tensor curvatures, Tensor penalties)
    {
        Tensor byTask = curvatures.unsqueeze(2) * _taskShares;
        Func<Tensor, Tensor> ofWeights = SolverOfParts(byTask * _variances, WeightsIn(penalties));
        Func<Tensor, Tensor> ofBiases = SolverOfParts(byTask, BiasesIn(penalties));
        return gradient =>
            Join(
                _directions is null
                    ? ofWeights(WeightsIn(gradient))
                    : Turned(ofWeights(Turned(WeightsIn(gradient), _directions)), _directions.t()),
                ofBiases(BiasesIn(gradient))
            );
    }

    public Tensor CommonWeights(Tensor coefficients) => WeightsIn(coefficients).select(1, 0);

    public (Tensor Weights, Tensor Biases) ToModel(Tensor coefficients)
    {
        static Tensor ByTask(Tensor parts) => parts.size(1) == 1 ? parts : Common(parts).Plus(Own(parts));
        return (ByTask(WeightsIn(coefficients)), ByTask(BiasesIn(coefficients)));
    }

    private static Tensor Turned(Tensor vectors, Tensor basis) => vectors.flatten(0, 1).mm(basis).view(vectors.shape);

    private static Tensor Join(Tensor weights, Tensor biases) => cat([weights.flatten(1), biases.flatten(1)], 1);

    private static Tensor Common(Tensor parts) => parts.narrow(1, 0, 1);

    private static Tensor Own(Tensor parts) => parts.narrow(1, 1, parts.size(1) - 1);

    /// <summary>
    /// Inverts the Hessian of <c>½ Σ_t a_t (c + v_t)² + ½ Λ_c c² + ½ Σ_t Λ_t v_t²</c> in each coordinate, by
    /// eliminating the own parts v.
    /// </summary>
    private static Func<Tensor, Tensor> SolverOfParts(Tensor curvatures, Tensor penalties)
    {
        if (penalties.size(1) == 1)
        {
            Tensor total = penalties.Plus(curvatures.sum(1, keepdim: true));
            return gradient => gradient / total;
        }

        Tensor diagonal = Own(penalties).Plus(curvatures);
        Tensor coupling = curvatures / diagonal;
        Tensor complement = (coupling * Own(penalties)).sum(1, keepdim: true).AddInPlace(Common(penalties));
        return gradient =>
        {
            Tensor common = (Common(gradient) - (coupling * Own(gradient)).sum(1, keepdim: true)).div_(complement);
            return cat([common, (Own(gradient) / diagonal).AddProductInPlace(coupling, common, -1)], 1);
        };
    }

    private Tensor WeightsIn(Tensor coefficients) =>
        coefficients.narrow(1, 0, (long)_weightParts * _features).unflatten(1, _weightParts, _features);

    private Tensor BiasesIn(Tensor coefficients) => coefficients.narrow(1, -_biasParts, _biasParts).unsqueeze(2);
}
