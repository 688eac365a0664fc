namespace Microsoft.ML.MultiTaskWasserstein.Families;

/// <summary>Candidates from strong to weak, each of which is fitted from the one before.</summary>
/// <typeparam name="T">A family's settings, or <see cref="Candidate"/>s.</typeparam>
/// <param name="Name">What a blend calls the best of them. Paths with the same name are one member.</param>
/// <param name="Candidates">As planned. A search may stop before their end, or go beyond it.</param>
internal sealed record SearchPath<T>(string Name, T[] Candidates)
{
    /// <summary>
    /// How many candidates are fitted before a search asks whether to go on, which is usually half a power of ten.
    /// Null if the path must be tried whole.
    /// </summary>
    public int? SegmentLength { get; init; }

    /// <summary>Whether a search may go on beyond the planned end.</summary>
    public bool IsOpenEnded { get; init; }

    /// <summary>Whether it starts with many weights, so that its first segment shows what it can do.</summary>
    public bool StartsInside { get; init; }

    /// <summary>
    /// From a common candidate and one for each output, to one that fits each output at its own strength. Null if the
    /// model ties its outputs.
    /// </summary>
    public Func<T, T[], T>? ByOutput { get; init; }

    /// <summary>The same path, with its candidates in other terms.</summary>
    public SearchPath<TOther> As<TOther>(Converter<T, TOther> there, Converter<TOther, T> back) =>
        new(Name, Array.ConvertAll(Candidates, there))
        {
            SegmentLength = SegmentLength,
            IsOpenEnded = IsOpenEnded,
            StartsInside = StartsInside,
            ByOutput = ByOutput is { } combine
                ? (common, byOutput) => there(combine(back(common), Array.ConvertAll(byOutput, back)))
                : null,
        };
}

/// <summary>A way to move off a path, which a search takes for as long as that helps.</summary>
/// <param name="Step">From the best setting so far to the next.</param>
internal sealed record Direction(string Name, Func<MultiTaskPenalties, MultiTaskPenalties> Step);
