namespace Microsoft.ML.MultiTaskWasserstein.Sampler;

/// <summary>One draw of all unknowns, as plain data. A state is never changed once it has been handed on.</summary>
/// <param name="Slots">Each holds a source or nothing.</param>
/// <param name="NoiseVariances">σ² of each task, after whitening.</param>
/// <param name="AmplitudeVariance">τ², the prior variance of an amplitude.</param>
/// <param name="Absence">The chance that a task lacks a source.</param>
/// <param name="Polarities">
/// For each task: 1 if its amplitudes have their sources' signs, −1 if they have the opposite ones, and 0 if any.
/// </param>
internal sealed record ChainState(
    Source?[] Slots,
    double[] NoiseVariances,
    double AmplitudeVariance,
    double Absence,
    int[] Polarities
)
{
    public IEnumerable<Source> Sources => Slots.OfType<Source>();

    public int[] Occupied => [.. Enumerable.Range(0, Slots.Length).Where(slot => Slots[slot] is not null)];

    public int FreeSlots => Slots.Count(source => source is null);

    /// <summary>σ² / τ²: what integrating the amplitudes out adds to the diagonal of a task's Gram matrix.</summary>
    public double Ridge(int task) => NoiseVariances[task] / AmplitudeVariance;

    public ChainState With(int slot, Source? source) =>
        this with
        {
            Slots = [.. Slots[..slot], source, .. Slots[(slot + 1)..]],
        };

    /// <summary>With two slots free, as far as there may be so many.</summary>
    public ChainState WithFreeSlots(int mostSlots) =>
        this with
        {
            Slots = [.. Slots, .. new Source?[Math.Max(0, Math.Min(2 - FreeSlots, mostSlots - Slots.Length))]],
        };

    public ChainState Copy() => this with { Slots = Array.ConvertAll(Slots, source => source?.Copy()) };
}
