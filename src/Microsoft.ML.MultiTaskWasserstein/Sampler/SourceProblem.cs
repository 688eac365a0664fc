namespace Microsoft.ML.MultiTaskWasserstein.Sampler;

/// <summary>What all chains share while the noise has one shape. They only read it.</summary>
/// <param name="Shapes">Of each task's noise.</param>
/// <param name="Tasks">Whitened for those.</param>
internal sealed record SourceProblem(SourcePrior Prior, NoiseShape[] Shapes, SourceTask[] Tasks)
{
    /// <summary>The scale of the prior on the amplitudes' variance.</summary>
    public double SmallestAmplitudeVariance =>
        SourcePrior.SmallestAmplitude / Math.Max(1, Tasks.Average(task => task.Data.Rows * task.Components));

    /// <summary>The places that a source has weight on in a task. One with constant features has none.</summary>
    public int[] Covered(Source source, int task) =>
        source.IsIn(task)
            ? Array.FindAll(
                Prior.Patch(source.Extent, source.Places[task]).ToArray(),
                place => Tasks[task].Columns.Scales[0][place] > 0
            )
            : [];
}
