using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Geometry;
using static TorchSharp.torch;
using TensorPrimitives = System.Numerics.Tensors.TensorPrimitives;

namespace Microsoft.ML.MultiTaskWasserstein.Preprocessing;

/// <summary>
/// A dataset as a <see cref="Problem"/>, with the way back to the user's units. Rows are centred, and scaled by
/// <c>sqrt(weight / the response's total weight)</c>, so that no solver knows of intercepts, weights or sample counts.
/// </summary>
internal sealed class PreparedProblem : TensorOwner
{
    private readonly WeightedRows _source;

    /// <param name="rows">The rows, on which those that are held out have a weight of 0.</param>
    /// <param name="preparation">How to prepare them.</param>
    /// <param name="compute">The device and the threads.</param>
    /// <param name="geometry">Where the features sit, if that is known.</param>
    /// <param name="store">Holds the design of the dataset that these rows are from, if there is such a store.</param>
    public PreparedProblem(
        Dataset rows,
        Preparation preparation,
        ComputeContext compute,
        ICosts? geometry = null,
        DesignStore? store = null
    )
    {
        using var scope = NewDisposeScope();
        StoredDesign? shared = store?.Serves(preparation) == true ? store.DesignFor(preparation) : null;
        bool isWhole = ReferenceEquals(rows, store?.Data);
        Dataset data = shared is null ? rows.Compacted() : rows;
        _source = isWhole && shared is not null ? shared.Source.For(preparation) : new(data, preparation, compute);
        StoredDesign stored = shared
            ?? Own(
                new StoredDesign(
                    _source,
                    isWhole ? store!.PlanFor(preparation) : new(data, preparation),
                    compute,
                    store?.Moments
                )
            );

        Centering[] ofResponses = [.. Enumerable.Range(0, stored.Rows.Responses).Select(_source.CenteringOf)];
        bool lacksLabels = data.HasMissingLabels();
        (IDesign design, RowWeights weights) = View(stored, lacksLabels ? ofResponses : _source.Centerings);
        MissingLabels? missing = null;
        if (lacksLabels && !preparation.Standardize)
        {
            (IDesign complete, RowWeights completeWeights) = View(stored, _source.Centerings);
            missing = new(
                complete,
                completeWeights.Roots,
                weights,
                preparation is { FitIntercept: true, SharesCenter: false }
            );
        }

        Tensor norms = SquaredNorms(lacksLabels ? ofResponses : _source.Centerings, compute);
        Problem = Own(
            new Problem(design, stored.Labels(_source), norms, preparation.NonNegative, data.Peers)
            {
                Examples = preparation.KeepsRows
                    ? ExamplesOf(stored.Rows, weights.Roots, preparation.FitIntercept)
                    : null,
                LabelMeans = [.. _source.LabelMeans.Zip(LabelScales, (mean, scale) => mean / scale)],
                Missing = missing,
                Geometry = geometry,
            }
        );
    }

    public Problem Problem { get; }

    /// <inheritdoc cref="WeightedRows.LabelScales"/>
    public double[] LabelScales => _source.LabelScales;

    /// <summary>The solver's weights, or a part of them, in the features' and the labels' own units.</summary>
    public double[][] ToOriginalUnits(double[] weights)
    {
        double[][] result = new double[Problem.Responses][];
        for (int response = 0; response < result.Length; response++)
        {
            double[] own = result[response] = GC.AllocateUninitializedArray<double>(Problem.Features);
            TensorPrimitives.Multiply<double>(
                weights.AsSpan(response * own.Length, own.Length),
                _source.CenteringOf(response).Scales,
                own
            );
            if (LabelScales[response] != 1)
            {
                TensorPrimitives.Multiply<double>(own, LabelScales[response], own);
            }
        }

        return result;
    }

    /// <summary>What weights in the original units make of the point that a response's rows were centred on.</summary>
    public double ScoreOfCenter(int response, double[] weights) =>
        VectorMath.Dot(weights, _source.CenteringOf(response).Means);

    /// <summary>Of a response's features, in their own units.</summary>
    public double[] VariancesOf(int response) => _source.CenteringOf(response).Variances;

    /// <inheritdoc cref="WeightedRows.MeanOfCenters"/>
    public double[] Center() => _source.MeanOfCenters();

    private (IDesign, RowWeights) View(StoredDesign stored, Centering[] centerings)
    {
        (IDesign design, RowWeights weights, Tensor[] tensors) = stored.View(centerings);
        KeepAll(tensors);
        return (design, weights);
    }

    private Tensor SquaredNorms(Centering[] centerings, ComputeContext compute)
    {
        int features = _source.Data.FeatureCount;
        double[] norms = GC.AllocateUninitializedArray<double>(centerings.Length * features);
        for (int index = 0; index < centerings.Length; index++)
        {
            Span<double> own = norms.AsSpan(index * features, features);
            TensorPrimitives.Multiply<double>(centerings[index].Scales, centerings[index].Scales, own);
            TensorPrimitives.Multiply<double>(centerings[index].Variances, own, own);
        }

        return compute.Upload(norms, centerings.Length, features).repeat(_source.Data.Responses / centerings.Length, 1);
    }

    private Examples ExamplesOf(RowLayout rows, Tensor roots, bool hasIntercept)
    {
        Centering[] centerings = [.. Enumerable.Range(0, rows.Responses).Select(_source.CenteringOf)];
        double meanWeight = centerings.Average(own => own.TotalWeight);

        // Equal odds keep a log-loss's curvature away from 0 on the rows that do not count.
        double neutral = 1.0 / Math.Max(2, rows.Outputs);
        double[] LabelsOf(int response)
        {
            float[] labels = _source.Data.Response(response).Labels;
            double[] shares = centerings[response].RowShares;
            return shares.Length == 0
                ? [neutral]
                : [.. shares.Select((share, row) => share > 0 ? labels[row] / LabelScales[response] : neutral)];
        }

        return new(
            roots,
            Keep(rows.Upload(LabelsOf)),
            Array.ConvertAll(centerings, own => own.TotalWeight > 0 ? own.TotalWeight / meanWeight : 1),
            Array.ConvertAll(centerings, own => Math.Max(own.TotalWeight, own.RowShares.Count(share => share > 0))),
            hasIntercept
        );
    }
}
