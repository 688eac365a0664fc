using System.Diagnostics.CodeAnalysis;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;

namespace Microsoft.ML.MultiTaskWasserstein.Preprocessing;

/// <summary>
/// The means and scales of a dataset's features and labels, under its rows' weights. Each fold learns its own.
/// </summary>
internal sealed class Normalization
{
    private readonly Centering[] _ofResponses;

    public Normalization(Dataset data, Preparation preparation, ComputeContext compute)
    {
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
            Centering centering = VectorMath.AllFinite(labels)
                ? ofTask
                : Centering.Learn(data, rows, data.WeightsOf(response), preparation);
            ofResponses[response] = centering.TotalWeight > 0 ? centering : centering with { Means = ofTask.Means };
        });

        (Centerings, _ofResponses) = (ofMatrices, ofResponses);
        ScaleLabels(data, preparation);
        if (preparation.SharesCenter)
        {
            // What the tasks have in common must be in common units.
            double[] center = MeanOfCenters();
            double[] scales = Centering.OfAllRows(data, preparation).Scales;
            Dictionary<Centering, Centering> moved = ofMatrices
                .Union(ofResponses)
                .ToDictionary(centering => centering, centering => centering.Around(center, scales));
            Centerings = Array.ConvertAll(ofMatrices, centering => moved[centering]);
            _ofResponses = Array.ConvertAll(ofResponses, centering => moved[centering]);
        }
    }

    /// <summary>
    /// The centering of each task's rows, labelled or not; a single one if all tasks have the same rows.
    /// </summary>
    public Centering[] Centerings { get; }

    /// <summary>The mean of each response's labels, in the labels' own units.</summary>
    public double[] LabelMeans { get; private set; }

    /// <summary>For each response, what its labels are divided by.</summary>
    public double[] LabelScales { get; private set; }

    /// <summary>The <see cref="WorkCosts"/> of one pass over the features.</summary>
    public double Work { get; }

    /// <summary>The same features, under a preparation that differs only in how it treats the labels.</summary>
    public Normalization For(Dataset data, Preparation preparation)
    {
        var copy = (Normalization)MemberwiseClone();
        copy.ScaleLabels(data, preparation);
        return copy;
    }

    public UserUnits Units() =>
        new(
            Array.ConvertAll(_ofResponses, centering => centering.Means),
            Array.ConvertAll(_ofResponses, centering => centering.Scales),
            Array.ConvertAll(_ofResponses, centering => centering.Variances),
            LabelScales,
            new(MeanOfCenters)
        );

    /// <summary>The centering of the rows that a response has labels for.</summary>
    public Centering CenteringOf(int response) => _ofResponses[response];

    /// <summary>
    /// The features' means, averaged over the tasks that have rows. Differences are averaged, so that a constant keeps
    /// its exact value.
    /// </summary>
    private double[] MeanOfCenters()
    {
        Centering[] used = Array.FindAll(Centerings, centering => centering.TotalWeight > 0);
        double MeanOf(double first, int feature) => first + used.Average(task => task.Means[feature] - first);
        return used.Length < 2 ? used.FirstOrDefault(Centerings[0]).Means : [.. used[0].Means.Select(MeanOf)];
    }

    /// <summary>A response's centred, scaled and weighted labels, which are 0 on the rows with no weight.</summary>
    public double[] LabelsOf(Dataset data, int response)
    {
        float[] labels = data.Response(response).Labels;
        double[] fractions = CenteringOf(response).RowFractions;
        double[] values = new double[labels.Length];
        for (int row = 0; row < values.Length; row++)
        {
            values[row] =
                fractions[row] > 0
                    ? (labels[row] - LabelMeans[response]) / LabelScales[response] * Math.Sqrt(fractions[row])
                    : 0;
        }

        return values;
    }

    [MemberNotNull(nameof(LabelScales), nameof(LabelMeans))]
    private void ScaleLabels(Dataset data, Preparation preparation)
    {
        LabelScales = [.. preparation.LabelScales?.Values ?? Enumerable.Repeat(1.0, data.Responses)];
        LabelMeans = preparation.FitIntercept
            ? MeansOfLabels(data, preparation.SharesCenter)
            : new double[data.Responses];
    }

    /// <summary>A response with no rows, or any under a shared center, takes the mean of its peers' means.</summary>
    private double[] MeansOfLabels(Dataset data, bool sharesCenter)
    {
        double[] means =
        [
            .. _ofResponses.Select((centering, response) => centering.MeanOf(data.Response(response).Labels)),
        ];
        double[] ofPeers =
        [
            .. means.Zip(LabelScales, (mean, scale) => mean / scale)
                .Chunk(data.Peers)
                .Select(peers => peers.Where(double.IsFinite).DefaultIfEmpty().Average()),
        ];
        return
        [
            .. means.Select(
                (mean, response) =>
                    sharesCenter || double.IsNaN(mean) ? ofPeers[response / data.Peers] * LabelScales[response] : mean
            ),
        ];
    }
}
