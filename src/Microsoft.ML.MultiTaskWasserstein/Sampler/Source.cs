namespace Microsoft.ML.MultiTaskWasserstein.Sampler;

/// <summary>One source of the group in one state of a chain, as <see cref="SourcePrior"/> describes it.</summary>
/// <param name="Site">Its index in <see cref="Sites.All"/>.</param>
/// <param name="Sign">1, −1 or <see cref="Unsigned"/>.</param>
/// <param name="Extent">The index of its patches' radius.</param>
/// <param name="Places">For each task, a place or <see cref="Absent"/>.</param>
/// <param name="Amplitudes">
/// For each task, the factors on the patch's columns, [channels, components]; empty where the source is absent.
/// </param>
internal sealed record Source(int Site, int Sign, int Extent, int[] Places, double[][] Amplitudes)
{
    public const int Absent = -1;
    public const int Unsigned = 0;

    public bool IsIn(int task) => Places[task] != Absent;

    public Source Copy() => this with { Places = [.. Places], Amplitudes = [.. Amplitudes] };
}
