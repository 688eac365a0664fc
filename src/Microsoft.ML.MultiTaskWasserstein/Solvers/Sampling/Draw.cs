namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Sampling;

/// <summary>A recorded state, with its <see cref="Chain.LogPosterior"/>.</summary>
internal sealed record Draw(ChainState State, double LogPosterior);
