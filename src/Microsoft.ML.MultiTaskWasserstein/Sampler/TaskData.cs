using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Sampler;

/// <summary>One task's design and labels, before anything is assumed of the noise. The labels have length 1.</summary>
internal sealed class TaskData
{
    /// <summary>A window is reduced to at most so many components, and to a quarter of the rows.</summary>
    private const int MostComponents = 8;

    /// <summary>A component with a smaller fraction of the labels' variance is rounding.</summary>
    private const double FaintestComponent = 1e-12;

    /// <summary>The chance that a component of pure noise is kept.</summary>
    private const double FalseAlarm = 0.05;

    public TaskData(Problem problem, double[] featureMeans, SourceDesign design, int rows, bool hasIntercept)
    {
        using var scope = NewDisposeScope();
        Design = design;
        GivenRows = rows;
        Rows = rows - (hasIntercept ? 1 : 0);
        LabelSpreads = problem.LabelNorms;
        LabelSize = Math.Sqrt(VectorMath.Dot(LabelSpreads, LabelSpreads));
        LabelMeans = problem.LabelMeans;
        FeatureMeans = featureMeans;

        // Labels and their negatives give the sampler the same numbers, and so the same draws.
        LabelUnit = !problem.NonNegative && problem.Labels.Download().MaxBy(Math.Abs) < 0 ? -LabelSize : LabelSize;
        Tensor labels = problem.Labels.Times(LabelSize > 0 ? 1 / LabelUnit : 0);
        Labels = labels.Download();
        Components = Instants == 1 || LabelSize == 0 ? Labels[..design.Rows] : LeadingComponents(labels);
    }

    public SourceDesign Design { get; }

    /// <summary>The distinct rows.</summary>
    public int GivenRows { get; }

    /// <summary>The independent rows: the distinct ones, less one for a bias.</summary>
    public int Rows { get; }

    /// <summary>[instants, stored rows].</summary>
    public double[] Labels { get; }

    /// <summary>The linear combinations of the instants that the sampler sees, [components, stored rows].</summary>
    public double[] Components { get; }

    public int Instants => LabelMeans.Length;

    public int ComponentCount => Components.Length / Design.Rows;

    /// <summary>The length of the centred labels.</summary>
    public double LabelSize { get; }

    /// <summary>What they were divided by: that length, or its negative.</summary>
    public double LabelUnit { get; }

    /// <summary>The root mean square of each instant's centred labels.</summary>
    public double[] LabelSpreads { get; }

    /// <summary>What was subtracted from each instant's labels.</summary>
    public double[] LabelMeans { get; }

    /// <summary>What was subtracted from the features.</summary>
    public double[] FeatureMeans { get; }

    /// <summary>
    /// The components multiplied by a <see cref="NoiseShape.TimeWhitener"/>, and scaled back to length 1.
    /// </summary>
    public double[] Mixed(double[] whitener)
    {
        int count = ComponentCount;
        int rows = Design.Rows;
        double[] mixed = new double[Components.Length];
        for (int entry = 0; entry < whitener.Length; entry++)
        {
            (int to, int from) = Math.DivRem(entry, count);
            VectorMath.AddScaled(mixed.AsSpan(to * rows, rows), whitener[entry], Components.AsSpan(from * rows));
        }

        double length = Math.Sqrt(VectorMath.Dot(mixed, mixed));
        return length > 0 ? Array.ConvertAll(mixed, label => label / length) : mixed;
    }

    /// <summary>
    /// The first singular vector of the window, and each further one that correlates with some column more than chance
    /// would. However noise is correlated in time, its singular vectors point in random directions over the rows.
    /// </summary>
    private double[] LeadingComponents(Tensor labels)
    {
        (_, Tensor values, Tensor patterns) = linalg.svd(labels, fullMatrices: false);
        double[] sizes = values.Download();
        int count = Math.Min(
            Math.Clamp(Rows / 4, 1, MostComponents),
            sizes.Count(size => size * size > FaintestComponent)
        );
        patterns = patterns.narrow(0, 0, count).contiguous();
        double[][] lines = Design.Correlate(patterns);
        int places = Design.Places;

        // A random direction's squared correlation with a unit column passes c with a chance under (1 − c)^(rows / 2).
        double chance = 1 - Math.Pow(FalseAlarm / places, 2.0 / Rows);
        bool HoldsASource(int component) =>
            Enumerable
                .Range(0, places)
                .Any(place =>
                    Enumerable
                        .Range(0, lines[component].Length / places)
                        .Sum(channel => Math.Pow(lines[component][(channel * places) + place], 2)) > chance
                );
        return
        [
            .. patterns
                .Download()
                .Chunk(Design.Rows)
                .SelectMany((pattern, component) =>
                    component == 0 || HoldsASource(component) ? pattern.Select(value => sizes[component] * value) : []
                ),
        ];
    }
}
