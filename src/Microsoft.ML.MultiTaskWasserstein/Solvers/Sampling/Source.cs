namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Sampling;

/// <summary>One source of the group in one state of a chain, as <see cref="SourcePrior"/> describes it.</summary>
/// <param name="Center">A feature.</param>
/// <param name="Spread">The index of its kernel.</param>
/// <param name="Sign">1 or −1.</param>
/// <param name="Extent">The index of its patches' radius.</param>
/// <param name="Places">For each task, a feature or <see cref="Absent"/>.</param>
/// <param name="Amplitudes">For each task, the factor on the patch's column of length 1; 0 where it is absent.</param>
internal sealed record Source(int Center, int Spread, int Sign, int Extent, int[] Places, double[] Amplitudes)
{
    public const int Absent = -1;

    public bool IsIn(int task) => Places[task] != Absent;

    public Source Copy() => this with { Places = [.. Places], Amplitudes = [.. Amplitudes] };
}
