namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Sampling;

/// <summary>How long the sampler runs.</summary>
/// <param name="Chains">How many independent chains there are.</param>
/// <param name="Tolerance">The largest standard error of a probability at which they agree.</param>
/// <param name="MostSweeps">Of each chain, after its warm-up.</param>
/// <param name="MostSources">The slots grow no further.</param>
internal sealed record SamplerSettings(int Chains, double Tolerance, int MostSweeps, int MostSources);
