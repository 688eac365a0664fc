using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Preprocessing;

/// <summary>
/// A dataset's features as a design, with each row times the square root of its weight. It never changes, so the folds
/// of a search can all read it at once, each through a <see cref="View"/> of its own.
/// </summary>
internal sealed class StoredDesign : TensorOwner
{
    private readonly DesignPlan _plan;
    private readonly IStorage _design;

    // For each matrix: what was subtracted from its features, and the stored rows' roots.
    private readonly double[][] _offsets;
    private readonly double[][] _roots;

    // For each response, the labels of the stored rows.
    private readonly double[][] _labels;

    public StoredDesign(WeightedRows source, DesignPlan plan, ComputeContext compute, MomentStore? moments = null)
    {
        using var ownMoments = new MomentStore(foldOfRow: null);
        using var scope = NewDisposeScope();
        plan.CheckSize(source.Data.FeatureCount, compute);
        Source = source;
        _plan = plan;
        _roots = Array.ConvertAll(source.Centerings, centering => Array.ConvertAll(centering.RowShares, Math.Sqrt));
        _labels = [.. Enumerable.Range(0, source.Data.Responses).Select(source.LabelsOf)];
        using var layout = new Slot<RowLayout>();
        Rows = layout.Set(new(plan.RowCounts, source.Data.Outputs, compute));
        (_design, _offsets) = plan.IsSparse
            ? SparseDesignBuilder.Build(source, Rows)
            : (
                DenseDesignBuilder.Build(source, plan, Rows, _roots, _labels, moments ?? ownMoments),
                Array.ConvertAll(source.Centerings, centering => centering.Means)
            );
        TakeOver(layout.Release());
    }

    /// <summary>
    /// The same design for another number of outputs. It copies no entries, and both must end together.
    /// </summary>
    public StoredDesign(StoredDesign one, int outputs)
    {
        using var scope = NewDisposeScope();
        using var layout = new Slot<RowLayout>();
        (Source, _plan, _offsets, _roots, _labels) = (one.Source, one._plan, one._offsets, one._roots, []);
        Rows = layout.Set(new(_plan.RowCounts, outputs, one.Rows.Compute));
        _design = one._design.For(Rows);
        TakeOver(layout.Release());
    }

    /// <summary>What the design was made from.</summary>
    public WeightedRows Source { get; }

    public RowLayout Rows { get; }

    /// <summary>
    /// The labels under the weights that the design was made with, or, if it is not compressed, any others.
    /// </summary>
    public Tensor Labels(WeightedRows weighted) =>
        Rows.Upload(response => weighted == Source ? _labels[response] : weighted.LabelsOf(response));

    /// <summary>The design under other weights, which may only be the stored ones or 0.</summary>
    /// <param name="centerings">
    /// The weights and what follows from them, repeating as the matrices of a design do.
    /// </param>
    /// <returns>Its further tensors, and those of the weights, live in the present dispose scope.</returns>
    public (IDesign Design, RowWeights Weights, Tensor[] Tensors) View(Centering[] centerings)
    {
        Centering Own(int response) => centerings[response % centerings.Length];
        Centering Stored(int response) => Source.Centerings[response % _roots.Length];

        // With rows left out, those that remain weigh more by this factor, squared.
        double Growth(int response) =>
            Own(response).TotalWeight > 0 ? Math.Sqrt(Stored(response).TotalWeight / Own(response).TotalWeight) : 0;

        Tensor roots = Rows.Upload(response => _roots[response % _roots.Length]);
        bool isStored = Enumerable
            .Range(0, Rows.Responses)
            .All(response => ReferenceEquals(Own(response), Stored(response)));
        if (isStored && !_plan.IsSparse)
        {
            return (_design, new(roots, null, _roots.Length), [roots]);
        }

        Tensor? mask = isStored ? null : Rows.Upload(response => MaskOf(response, Own(response).RowShares));
        if (mask is not null)
        {
            Tensor growth = Rows.Compute.Upload(
                [.. Enumerable.Range(0, Rows.Responses).Select(Growth)],
                Rows.Responses,
                1
            );
            roots.mul_(mask).mul_(Rows.PerRow(growth));
        }

        var weights = new RowWeights(roots, mask, Math.Max(centerings.Length, _roots.Length));
        int lists = weights.Patterns == 1 ? 1 : Rows.Responses;
        int features = _design.Features;
        double[] means = new double[lists * features];
        double[] scales = new double[means.Length];
        for (int response = 0; response < lists; response++)
        {
            Centering own = Own(response);
            double[] offsets = _offsets[response % _roots.Length];
            double[] storedScales = Stored(response).Scales;
            double growth = Growth(response);
            for (int feature = 0, at = response * features; feature < features; feature++, at++)
            {
                // A column that is constant on these rows is exactly 0, whatever rounding would have left of it.
                if (own.Variances[feature] > 0 && storedScales[feature] > 0)
                {
                    double storedScale = _plan.IsSparse ? 1 : storedScales[feature];
                    means[at] = (own.Means[feature] - offsets[feature]) * storedScale / growth;
                    scales[at] = own.Scales[feature] * growth / storedScale;
                }
            }
        }

        Tensor[] tensors =
        [
            Rows.Compute.Upload(means, lists, features),
            Rows.Compute.Upload(scales, lists, features),
            roots,
        ];
        return (
            new WeightedDesign(_design, weights, tensors[0], tensors[1]),
            weights,
            mask is null ? tensors : [.. tensors, mask]
        );
    }

    private void TakeOver(RowLayout layout)
    {
        KeepAll(_design.Tensors);
        if (_design is SingleDesign inPlace)
        {
            Own(inPlace);
        }

        Own(layout);
    }

    /// <summary>
    /// 1 for each stored row that has weight. Compressed rows stand for complete ones, which all have.
    /// </summary>
    private double[] MaskOf(int response, double[] shares)
    {
        double Mask(int row) => shares[row] > 0 ? 1 : 0;

        int[] incomplete = _plan.IncompleteRows[response % _roots.Length];
        int stored = Rows.Counts[response];
        return stored < shares.Length
            ? [.. Enumerable.Repeat(1.0, stored - incomplete.Length), .. incomplete.Select(Mask)]
            : [.. Enumerable.Range(0, shares.Length).Select(Mask)];
    }
}
