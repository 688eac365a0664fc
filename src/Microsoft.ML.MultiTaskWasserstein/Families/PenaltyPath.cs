namespace Microsoft.ML.MultiTaskWasserstein.Families;

/// <summary>Candidates from strong to weak, each of which is fitted from the one before.</summary>
/// <param name="Name">What a blend calls the best of them. Paths with the same name are one member.</param>
/// <param name="Candidates">As planned. A search may stop before their end, or go beyond it.</param>
internal sealed record PenaltyPath(string Name, MultiTaskPenalties[] Candidates)
{
    /// <summary>How many candidates span half a power of ten; null if the path must be tried whole.</summary>
    public int? SegmentLength { get; init; }

    /// <summary>Whether a search may go on beyond the planned end.</summary>
    public bool IsOpenEnded { get; init; }

    /// <summary>The share of the held-out error that a segment must gain for the path to go on.</summary>
    public double LeastGain { get; init; } = 0.005;

    /// <summary>
    /// From a common candidate and one for each output, to a setting that fits each output at its own. Null if the
    /// model ties its outputs.
    /// </summary>
    public Func<MultiTaskPenalties, MultiTaskPenalties[], MultiTaskPenalties>? ByOutput { get; init; }
}
