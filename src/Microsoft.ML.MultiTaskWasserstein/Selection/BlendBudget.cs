using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.CrossValidation;
using Microsoft.ML.MultiTaskWasserstein.Ridges;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>
/// The one gate of a blend. A member runs if a cheaper relative leads. Otherwise it may take as much of the remaining
/// budget as that relative's share, or a negligible one. Work is counted in the units of <see cref="WorkCosts"/>, and never timed.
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
        double needed = Math.Ceiling((double)FewestHeldOutRows * folds.Count / folds.FoldOfRow.Count(fold => fold >= 0));
        return (int)Math.Min(folds.Count, Math.Max(needed, Total / (10 * work.Squared)));
    }

    /// <param name="name">The member.</param>
    /// <param name="work">What it would cost.</param>
    /// <param name="share">The share of its best relative, which is 1 for the leader.</param>
    public bool Admits(string name, double work, double share)
    {
        if (share < 1 && work > Math.Max(share, Shares.Negligible) * _left)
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
