namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Sampling;

/// <summary>One task's data, with its labels y scaled to length 1.</summary>
/// <param name="Columns">Its design, which other tasks may share.</param>
/// <param name="LabelCorrelations">The product of y with each feature's unit column.</param>
/// <param name="HasSignal">False if y is all 0.</param>
/// <param name="Rows">The independent rows: the distinct ones, less one for a bias.</param>
internal sealed record SourceTask(PatchColumns Columns, double[] LabelCorrelations, bool HasSignal, int Rows)
{
    /// <summary>
    /// Added to every sum of squared residuals. It is above the rounding of that sum, which is found from Gram
    /// matrices.
    /// </summary>
    public const double NoiseFloor = 1e-11;

    /// <summary>‖y‖², with that floor.</summary>
    public double SquaredLength => (HasSignal ? 1 : 0) + NoiseFloor;

    /// <summary>Of the noise variance's posterior. A flat prior on σ takes one off.</summary>
    public int Freedom => Math.Max(1, Rows - 1);

    /// <summary>
    /// The noise that a chain is held at while it warms up. At a heat of 1 it is as large as the labels, or larger if
    /// they have so many rows that sources would be frozen in place even then.
    /// </summary>
    public double NoiseVarianceAt(double heat) => heat * SquaredLength / Math.Min(Freedom, 200);
}
