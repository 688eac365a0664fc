namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Sampling;

/// <summary>One source, found again in different draws, where it may be in any slot and have either sign.</summary>
/// <param name="Slots">For each task and draw, the slot that holds it, or −1.</param>
internal sealed record SourceGroup(int[][] Slots)
{
    /// <summary>The share of the draws in which some task has it.</summary>
    public double Probability =>
        Enumerable.Range(0, Slots[0].Length).Average(draw => Array.Exists(Slots, own => own[draw] >= 0) ? 1.0 : 0);
}
