using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>
/// What a search may spend, in the units of <see cref="WorkCosts"/>. These figures do change its choice.
/// </summary>
internal static class SearchBudget
{
    /// <summary>
    /// A background that costs more than this for one fit, a few seconds, is tried only on request.
    /// </summary>
    public const double DearestBackground = 1e11;

    /// <summary>
    /// Below this many rows times responses times directions, a background under a log-loss fits in under a second.
    /// </summary>
    public const double SmallBackground = 5e6;

    /// <summary>A path under a log-loss is tried unasked if its Newton steps cost less than this.</summary>
    public const double CheapLogLossStep = 5e9;

    /// <summary>What such a step spends on each row and class, apart from the Gram matrix.</summary>
    public const double LogLossScore = 2e4;

    /// <summary>An eigendecomposition, over the cube of its size.</summary>
    public const double Eigendecomposition = 15;
}
