using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Datasets;

/// <summary>
/// A dataset with what was learnt from it for centring and scaling: all that goes into a design and its labels.
/// </summary>
internal sealed class WeightedRows
{
    public WeightedRows(Dataset data, int matrices, Preparation preparation, ComputeContext compute)
    {
        (Data, Centerings) = (data, new Centering[matrices]);
        Work =
            WorkCosts.Design.PrepareEntry
            * data.Tasks.Take(matrices).Sum(task => task.Rows.Sum(row => (double)data.Features[row].Values.Length));
        compute.For(matrices, Work, matrix =>
            Centerings[matrix] = Centering.Learn(
                data,
                data.Tasks[matrix].Rows,
                preparation.FitIntercept,
                preparation.Standardize
            )
        );
        LabelScales = [.. preparation.LabelScales?.Values ?? Enumerable.Repeat(1.0, data.Tasks.Length)];
        LabelMeans =
        [
            .. data.Tasks.Select(
                (task, index) => preparation.FitIntercept ? CenteringOf(index).MeanOf(task.Labels) : 0
            ),
        ];
        if (preparation.SharesCenter)
        {
            double[] center = MeanOfCenters();
            double mean = LabelMeans.Zip(LabelScales, (own, scale) => own / scale).Average();
            Centerings = Array.ConvertAll(Centerings, centering => centering with { Means = center });
            LabelMeans = Array.ConvertAll(LabelScales, scale => mean * scale);
        }
    }

    public Dataset Data { get; }

    /// <summary>One for each task, or one for all if they share a matrix.</summary>
    public Centering[] Centerings { get; }

    /// <summary>In the labels' own units.</summary>
    public double[] LabelMeans { get; }

    public double[] LabelScales { get; }

    /// <summary>The <see cref="WorkCosts"/> of one pass over the features.</summary>
    public double Work { get; }

    public Centering CenteringOf(int task) => Centerings[Centerings.Length == 1 ? 0 : task];

    /// <summary>
    /// The features' means, averaged over the tasks. Differences are averaged, so that a constant keeps its exact
    /// value.
    /// </summary>
    public double[] MeanOfCenters() =>
        Centerings is [var shared]
            ? shared.Means
            :
            [
                .. Centerings[0]
                    .Means.Select(
                        (first, feature) => first + Centerings.Average(centering => centering.Means[feature] - first)
                    ),
            ];

    /// <summary>
    /// Fills <paramref name="destination"/> with a task's centred, scaled and weighted labels, from row
    /// <paramref name="first"/> on.
    /// </summary>
    public void WriteLabels(int task, int first, Span<double> destination)
    {
        (float[] labels, double[] shares) = (Data.Tasks[task].Labels, CenteringOf(task).RowShares);
        for (int row = 0; row < destination.Length; row++)
        {
            destination[row] =
                (labels[first + row] - LabelMeans[task]) / LabelScales[task] * Math.Sqrt(shares[first + row]);
        }
    }

    /// <summary>A row vector from values for each task's rows. A task with no rows keeps its one 0.</summary>
    public Tensor ToRowVector(RowLayout layout, Func<int, IEnumerable<double>> ofTask)
    {
        double[] values = new double[layout.Total];
        for (int task = 0; task < Data.Tasks.Length; task++)
        {
            ofTask(task).ToArray().CopyTo(values, layout.Starts[task]);
        }

        return layout.Compute.Upload(values, layout.Shape);
    }

    /// <summary>The square root of each row's share of its task's weight.</summary>
    public Tensor Roots(RowLayout layout) => ToRowVector(layout, task => CenteringOf(task).RowShares.Select(Math.Sqrt));
}
