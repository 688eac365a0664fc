using System.Diagnostics.CodeAnalysis;
using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Preprocessing;

/// <summary>
/// A dataset with what was learnt from it for centring and scaling: all that goes into a design and its labels.
/// </summary>
internal sealed class WeightedRows
{
    private readonly Centering[] _ofResponses;

    public WeightedRows(Dataset data, Preparation preparation, ComputeContext compute)
    {
        Data = data;
        var ofMatrices = new Centering[data.CountMatrices()];
        Work =
            WorkCosts.Design.PrepareEntry
            * data.Tasks.Take(ofMatrices.Length)
                .Sum(task => task.Rows.Sum(row => (double)data.Features[row].Values.Length));
        compute.For(ofMatrices.Length, Work, matrix =>
        {
            int[] rows = data.Tasks[matrix].Rows;
            ofMatrices[matrix] = Centering.Learn(
                data,
                rows,
                Array.ConvertAll(rows, row => data.Weights[row]),
                preparation
            );
        });

        var ofResponses = new Centering[data.Responses];
        compute.For(data.Responses, data.HasMissingLabels() ? Work : 0, response =>
        {
            (int[] rows, float[] labels) = data.Response(response);
            Centering ofTask = ofMatrices[response % ofMatrices.Length];
            Centering own = VectorMath.AllFinite(labels)
                ? ofTask
                : Centering.Learn(data, rows, data.WeightsOf(response), preparation);
            ofResponses[response] = own.TotalWeight > 0 ? own : own with { Means = ofTask.Means };
        });

        (Centerings, _ofResponses) = (ofMatrices, ofResponses);
        ScaleLabels(preparation);
        if (preparation.SharesCenter)
        {
            // What the tasks have in common must be in common units.
            double[] center = MeanOfCenters();
            double[] scales = Centering.OfAllRows(data, preparation).Scales;
            Dictionary<Centering, Centering> moved = ofMatrices
                .Union(ofResponses)
                .ToDictionary(own => own, own => own.Around(center, scales));
            Centerings = Array.ConvertAll(ofMatrices, own => moved[own]);
            _ofResponses = Array.ConvertAll(ofResponses, own => moved[own]);
        }
    }

    public Dataset Data { get; }

    /// <summary>
    /// Over all of a task's rows, labelled or not: one for each task, or one for all if theirs are equal.
    /// </summary>
    public Centering[] Centerings { get; }

    /// <summary>For each response, in the labels' own units.</summary>
    public double[] LabelMeans { get; private set; }

    /// <summary>For each response, what its labels are divided by.</summary>
    public double[] LabelScales { get; private set; }

    /// <summary>The <see cref="WorkCosts"/> of one pass over the features.</summary>
    public double Work { get; }

    /// <summary>The same features, under a preparation that differs only in how it treats the labels.</summary>
    public WeightedRows For(Preparation preparation)
    {
        var copy = (WeightedRows)MemberwiseClone();
        copy.ScaleLabels(preparation);
        return copy;
    }

    /// <summary>Over the rows that a response has labels for.</summary>
    public Centering CenteringOf(int response) => _ofResponses[response];

    /// <summary>
    /// The features' means, averaged over the tasks that have rows. Differences are averaged, so that a constant keeps
    /// its exact value.
    /// </summary>
    public double[] MeanOfCenters()
    {
        Centering[] used = Array.FindAll(Centerings, centering => centering.TotalWeight > 0);
        return used.Length < 2
            ? used.FirstOrDefault(Centerings[0]).Means
            : [.. used[0].Means.Select((first, feature) => first + used.Average(own => own.Means[feature] - first))];
    }

    /// <summary>A response's centred, scaled and weighted labels, which are 0 on the rows with no weight.</summary>
    public double[] LabelsOf(int response)
    {
        float[] labels = Data.Response(response).Labels;
        double[] shares = CenteringOf(response).RowShares;
        double[] values = new double[labels.Length];
        for (int row = 0; row < values.Length; row++)
        {
            values[row] =
                shares[row] > 0
                    ? (labels[row] - LabelMeans[response]) / LabelScales[response] * Math.Sqrt(shares[row])
                    : 0;
        }

        return values;
    }

    [MemberNotNull(nameof(LabelScales), nameof(LabelMeans))]
    private void ScaleLabels(Preparation preparation)
    {
        LabelScales = [.. preparation.LabelScales?.Values ?? Enumerable.Repeat(1.0, Data.Responses)];
        LabelMeans = preparation.FitIntercept ? MeansOfLabels(preparation.SharesCenter) : new double[Data.Responses];
    }

    /// <summary>A response with no rows, or any under a shared center, takes the mean of its peers' means.</summary>
    private double[] MeansOfLabels(bool sharesCenter)
    {
        double[] own =
        [
            .. _ofResponses.Select((centering, response) => centering.MeanOf(Data.Response(response).Labels)),
        ];
        double[] ofPeers =
        [
            .. own.Zip(LabelScales, (mean, scale) => mean / scale)
                .Chunk(Data.Peers)
                .Select(peers => peers.Where(double.IsFinite).DefaultIfEmpty().Average()),
        ];
        return
        [
            .. own.Select(
                (mean, response) =>
                    sharesCenter || double.IsNaN(mean) ? ofPeers[response / Data.Peers] * LabelScales[response] : mean
            ),
        ];
    }
}
