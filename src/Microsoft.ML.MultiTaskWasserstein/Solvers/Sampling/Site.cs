namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Sampling;

/// <summary>A center and a spread around it, within which the tasks place a source.</summary>
/// <param name="Places">The center, and then its neighbours in order. Those beyond the kernel are never taken.</param>
/// <param name="Kernel">The chance of each of the first places.</param>
/// <param name="LogPrior">Of this site among all.</param>
internal sealed record Site(int[] Places, double[] Kernel, double LogPrior)
{
    public int Center => Places[0];

    public double ChanceOf(int place) =>
        Places.AsSpan(0, Kernel.Length).IndexOf(place) is int rank and >= 0 ? Kernel[rank] : 0;
}
