using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Geometry;
using static TorchSharp.torch;
using TensorPrimitives = System.Numerics.Tensors.TensorPrimitives;

namespace Microsoft.ML.MultiTaskWasserstein.Preprocessing;

/// <summary>
/// Turns a <see cref="Dataset"/> into a <see cref="Problem"/>. Rows are centred, and scaled by
/// <c>sqrt(weight / the response's total weight)</c>, so that no solver knows of intercepts, weights or sample counts.
/// </summary>
internal sealed class ProblemBuilder : TensorOwner
{
    private readonly Dataset _data;
    private readonly Normalization _normalization;

    private ProblemBuilder(Dataset data, Normalization normalization) =>
        (_data, _normalization) = (data, normalization);

    /// <param name="rows">The rows, on which those that are held out have a weight of 0.</param>
    /// <param name="preparation">How to prepare them.</param>
    /// <param name="geometry">Where the features sit, if that is known.</param>
    /// <param name="store">Holds the design of the dataset that these rows are from, if there is such a store.</param>
    public static Problem Build(
        Dataset rows,
        Preparation preparation,
        ComputeContext compute,
        ICosts? geometry = null,
        DesignStore? store = null
    )
    {
        using var scope = NewDisposeScope();
        StoredDesign? stored = store?.Serves(preparation) == true ? store.DesignFor(preparation) : null;
        bool isWhole = ReferenceEquals(rows, store?.Data);
        Dataset data = stored is null ? rows.Compacted() : rows;
        Normalization normalization =
            isWhole && stored is not null
                ? stored.Normalization.For(data, preparation)
                : new(data, preparation, compute);

        // The builder holds the design's tensors, and goes with the problem.
        using var slot = new Slot<ProblemBuilder>();
        ProblemBuilder builder = slot.Set(new(data, normalization));
        stored ??= builder.Own(
            new StoredDesign(
                data,
                normalization,
                isWhole ? store!.PlanFor(preparation) : new(data, preparation),
                compute,
                store?.Moments
            )
        );
        Problem problem = builder.Over(stored, preparation, compute, geometry);
        problem.TakeOver(slot.Release());
        return problem;
    }

    private Problem Over(StoredDesign stored, Preparation preparation, ComputeContext compute, ICosts? geometry)
    {
        bool lacksLabels = _data.HasMissingLabels();
        Centering[] centerings = lacksLabels
            ? [.. Enumerable.Range(0, stored.Rows.Responses).Select(_normalization.CenteringOf)]
            : _normalization.Centerings;
        (IDesign design, RowWeights weights) = View(stored, centerings);
        MissingLabels? missing = null;
        if (lacksLabels && !preparation.Standardize)
        {
            (IDesign complete, RowWeights completeWeights) = View(stored, _normalization.Centerings);
            missing = new(
                complete,
                completeWeights.Roots,
                weights,
                preparation is { FitIntercept: true, SharesCenter: false }
            );
        }

        Tensor labels = stored.Labels(_data, _normalization);
        return new(design, labels, SquaredNorms(centerings, compute), preparation.NonNegative, _data.Peers)
        {
            Units = _normalization.Units(),
            Examples = preparation.KeepsRows ? ExamplesOf(stored.Rows, weights.Roots, preparation.FitIntercept) : null,
            LabelMeans = [.. _normalization.LabelMeans.Zip(_normalization.LabelScales, (mean, scale) => mean / scale)],
            Missing = missing,
            Geometry = geometry,
        };
    }

    private (IDesign, RowWeights) View(StoredDesign stored, Centering[] centerings)
    {
        (IDesign design, RowWeights weights, Tensor[] tensors) = stored.View(centerings);
        KeepAll(tensors);
        return (design, weights);
    }

    private Tensor SquaredNorms(Centering[] centerings, ComputeContext compute)
    {
        int features = _data.FeatureCount;
        double[] norms = GC.AllocateUninitializedArray<double>(centerings.Length * features);
        for (int index = 0; index < centerings.Length; index++)
        {
            Span<double> row = norms.AsSpan(index * features, features);
            TensorPrimitives.Multiply<double>(centerings[index].Scales, centerings[index].Scales, row);
            TensorPrimitives.Multiply<double>(centerings[index].Variances, row, row);
        }

        return compute.Upload(norms, centerings.Length, features).repeat(_data.Responses / centerings.Length, 1);
    }

    private Examples ExamplesOf(RowLayout rows, Tensor roots, bool hasIntercept)
    {
        Centering[] centerings = [.. Enumerable.Range(0, rows.Responses).Select(_normalization.CenteringOf)];
        double meanWeight = centerings.Average(centering => centering.TotalWeight);

        // Equal odds keep a log-loss's curvature away from 0 on the rows that do not count.
        double neutral = 1.0 / Math.Max(2, rows.Outputs);
        double[] LabelsOf(int response)
        {
            float[] labels = _data.Response(response).Labels;
            double[] fractions = centerings[response].RowFractions;
            double scale = _normalization.LabelScales[response];
            return fractions.Length == 0
                ? [neutral]
                : [.. fractions.Select((fraction, row) => fraction > 0 ? labels[row] / scale : neutral)];
        }

        return new(
            roots,
            Keep(rows.Upload(LabelsOf)),
            Array.ConvertAll(centerings, centering =>
                centering.TotalWeight > 0 ? centering.TotalWeight / meanWeight : 1
            ),
            Array.ConvertAll(centerings, centering =>
                Math.Max(centering.TotalWeight, centering.RowFractions.Count(fraction => fraction > 0))
            ),
            hasIntercept
        );
    }
}
