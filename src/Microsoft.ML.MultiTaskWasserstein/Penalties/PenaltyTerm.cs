namespace Microsoft.ML.MultiTaskWasserstein.Penalties;

/// <summary>A penalty with its strengths, as plain data. A solver's type says which kinds it takes.</summary>
internal abstract record PenaltyTerm;
