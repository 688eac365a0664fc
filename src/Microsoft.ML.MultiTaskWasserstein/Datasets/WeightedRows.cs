using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Datasets;

/// <summary>
/// A dataset with what was learnt from it for centring and scaling: all that goes into a design and its labels.
/// </summary>
internal sealed class WeightedRows
{
    public WeightedRows(Dataset data, int matrices, bool fitIntercept, bool standardize, ComputeContext compute)
    {
        (Data, Centerings) = (data, new Centering[matrices]);
        Work =
            WorkCosts.Design.PrepareEntry
            * data.Tasks.Take(matrices).Sum(task => task.Rows.Sum(row => (double)data.Features[row].Values.Length));
        compute.For(matrices, Work, matrix =>
            Centerings[matrix] = Centering.Learn(data, data.Tasks[matrix].Rows, fitIntercept, standardize)
        );
        LabelMeans = [.. data.Tasks.Select((task, index) => fitIntercept ? CenteringOf(index).MeanOf(task.Labels) : 0)];
    }

    public Dataset Data { get; }

    /// <summary>One for each task, or one for all if they share a matrix.</summary>
    public Centering[] Centerings { get; }

    public double[] LabelMeans { get; }

    /// <summary>The <see cref="WorkCosts"/> of one pass over the features.</summary>
    public double Work { get; }

    public Centering CenteringOf(int task) => Centerings[Centerings.Length == 1 ? 0 : task];

    /// <summary>
    /// Fills <paramref name="destination"/> with a task's centred and weighted labels, from row
    /// <paramref name="first"/> on.
    /// </summary>
    public void WriteLabels(int task, int first, Span<double> destination)
    {
        (float[] labels, double[] shares) = (Data.Tasks[task].Labels, CenteringOf(task).RowShares);
        for (int row = 0; row < destination.Length; row++)
        {
            destination[row] = (labels[first + row] - LabelMeans[task]) * Math.Sqrt(shares[first + row]);
        }
    }
}
