using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.CrossValidation;
using Microsoft.ML.MultiTaskWasserstein.Ridges;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>
/// The one gate of a blend. A member runs if a cheaper relative leads. Otherwise it may take as much of the remaining
/// budget as that relative's share, or a negligible one. Work is counted in the units of <see cref="WorkCosts"/>, and
/// never timed.
/// </summary>
internal sealed class BlendBudget
{
    /// <summary>A few seconds of one core.</summary>
    private const double Total = 3e11;

    /// <summary>Large data are scored on fewer folds, but on at least so many rows.</summary>
    private const int FewestHeldOutRows = 500;

    private double _left = Total;

    /// <summary>The members that were turned away, each with the reason.</summary>
    public List<string> LeftOut { get; } = [];

    /// <summary>As many folds as let ten members fit in the budget.</summary>
    public static int FoldsToScore(Folds folds, RidgeWork work)
    {
        double needed = Math.Ceiling(
            (double)FewestHeldOutRows * folds.Count / folds.FoldOfRow.Count(fold => fold >= 0)
        );
        return (int)Math.Min(folds.Count, Math.Max(needed, Total / (10 * work.Squared)));
    }

    /// <param name="name">The member.</param>
    /// <param name="work">What it would cost.</param>
    /// <param name="relatives">How its relatives have done.</param>
    public bool Admits(string name, double work, Standing relatives)
    {
        double share = relatives.Share;
        if (!relatives.Leads && work > Math.Max(share, Shares.Negligible) * _left)
        {
            LeftOut.Add(
                share < Shares.Negligible
                    ? $"{name} (cheaper models of its kind were far behind)"
                    : $"{name} (over the budget of work)"
            );
            return false;
        }

        _left -= work;
        return true;
    }
}

/// <summary>How the best of some members compares with the others.</summary>
/// <param name="Share">Its share, where the leader has 1.</param>
/// <param name="Leads">Whether it is so far ahead that it must be followed up at any cost.</param>
internal sealed record Standing(double Share, bool Leads);
