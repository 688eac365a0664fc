using Microsoft.ML.MultiTaskWasserstein.Geometry;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Solvers.Sampling;

namespace Microsoft.ML.MultiTaskWasserstein.Families;

/// <summary>
/// Source localisation with its settings, as plain data. It has no penalties: it is sampled, not solved.
/// </summary>
/// <param name="Costs">Where the features sit.</param>
/// <param name="Rows">How the rows are prepared. They are always standardised.</param>
/// <param name="Extended">Whether a source may cover a patch.</param>
/// <param name="Sampler">When to stop.</param>
internal sealed record SourceModel(ICosts Costs, Preparation Rows, bool Extended, SamplerSettings Sampler);
