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

    public StoredDesign(
        Dataset data,
        Normalization normalization,
        DesignPlan plan,
        ComputeContext compute,
        MomentStore? moments = null
    )
    {
        using var ownMoments = new MomentStore(foldOfRow: null);
        using var scope = NewDisposeScope();
        plan.CheckSize(data.FeatureCount, compute);
        Normalization = normalization;
        _plan = plan;
        _roots = Array.ConvertAll(normalization.Centerings, centering =>
            Array.ConvertAll(centering.RowFractions, Math.Sqrt)
        );
        _labels = [.. Enumerable.Range(0, data.Responses).Select(response => normalization.LabelsOf(data, response))];
        using var layout = new Slot<RowLayout>();
        Rows = layout.Set(new(plan.RowCounts, data.Outputs, compute));
        (_design, _offsets) = plan.IsSparse
            ? SparseDesignBuilder.Build(data, normalization, Rows)
            : (
                DenseDesignBuilder.Build(data, normalization, plan, Rows, _roots, _labels, moments ?? ownMoments),
                Array.ConvertAll(normalization.Centerings, centering => centering.Means)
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
        (Normalization, _plan, _offsets, _roots, _labels) =
            (one.Normalization, one._plan, one._offsets, one._roots, []);
        Rows = layout.Set(new(_plan.RowCounts, outputs, one.Rows.Compute));
        _design = one._design.For(Rows);
        TakeOver(layout.Release());
    }

    /// <summary>The means and scales that the design was made with.</summary>
    public Normalization Normalization { get; }

    public RowLayout Rows { get; }

    /// <summary>
    /// The labels under the weights that the design was made with, or, if it is not compressed, any others.
    /// </summary>
    public Tensor Labels(Dataset data, Normalization weighted) =>
        Rows.Upload(response => weighted == Normalization ? _labels[response] : weighted.LabelsOf(data, response));

    /// <summary>The design under other weights, which may only be the stored ones or 0.</summary>
    /// <param name="centerings">
    /// The weights and what follows from them, repeating as the matrices of a design do.
    /// </param>
    /// <returns>Its further tensors, and those of the weights, live in the present dispose scope.</returns>
    public (IDesign Design, RowWeights Weights, Tensor[] Tensors) View(Centering[] centerings)
    {
        Centering Own(int response) => centerings[response % centerings.Length];
        Centering Stored(int response) => Normalization.Centerings[response % _roots.Length];

        // The weights of the remaining rows must again sum to 1, so their roots grow by √(stored total / remaining
        // total).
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

        Tensor? mask = isStored ? null : Rows.Upload(response => MaskOf(response, Own(response).RowFractions));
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
            Centering centering = Own(response);
            double[] offsets = _offsets[response % _roots.Length];
            double[] storedScales = Stored(response).Scales;
            double growth = Growth(response);
            for (int feature = 0, at = response * features; feature < features; feature++, at++)
            {
                // A column that is constant on these rows is exactly 0, whatever rounding would have left of it.
                if (centering.Variances[feature] > 0 && storedScales[feature] > 0)
                {
                    double storedScale = _plan.IsSparse ? 1 : storedScales[feature];
                    means[at] = (centering.Means[feature] - offsets[feature]) * storedScale / growth;
                    scales[at] = centering.Scales[feature] * growth / storedScale;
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
    /// 1 for each stored row whose weight is not 0. A compressed row stands for fully labelled rows, so it always gets
    /// 1.
    /// </summary>
    private double[] MaskOf(int response, double[] fractions)
    {
        double Mask(int row) => fractions[row] > 0 ? 1 : 0;

        int[] incomplete = _plan.IncompleteRows[response % _roots.Length];
        int stored = Rows.Counts[response];
        return stored < fractions.Length
            ? [.. Enumerable.Repeat(1.0, stored - incomplete.Length), .. incomplete.Select(Mask)]
            : [.. Enumerable.Range(0, fractions.Length).Select(Mask)];
    }
}
