using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers;

/// <summary>When a solver stops, and who hears of its progress.</summary>
/// <param name="Tolerance">The duality gap to reach, over the zero model's loss.</param>
/// <param name="MaximumIterations">
/// A limit on all iterations together, or null for each convex solve's own generous one.
/// </param>
/// <param name="OnIteration">Receives each relative gap as it is computed.</param>
/// <param name="Cancellation">Checked at every iteration.</param>
internal sealed record SolveControl(
    double Tolerance,
    int? MaximumIterations = null,
    Action<double>? OnIteration = null,
    CancellationToken Cancellation = default
)
{
    /// <summary>Counts the work of a search's fits; null outside a search.</summary>
    public WorkMeter? Meter { get; init; }

    /// <summary>
    /// Whether the gap must be a proven bound. On a fold an estimate will do, which some solvers get for less work.
    /// </summary>
    public bool Certifies { get; init; } = true;

    public bool IsExhausted => MaximumIterations <= 0;

    /// <summary>The same control, with some iterations taken off its limit.</summary>
    public SolveControl After(int iterations) => this with { MaximumIterations = MaximumIterations - iterations };

    /// <summary>
    /// Counts the <see cref="WorkCosts"/> of a step. It throws if the fit is over its limit, or cancelled.
    /// </summary>
    public void Spend(double work)
    {
        Cancellation.ThrowIfCancellationRequested();
        Meter?.Spend(work);
    }

    public void Report(double gap)
    {
        OnIteration?.Invoke(gap);
        Cancellation.ThrowIfCancellationRequested();
    }
}
