using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>A search along a line of the dual, which falls nearly straight until a new constraint turns it sharply up.</summary>
internal static class LineSearch
{
    private const int MostTrials = 60;
    private const double SufficientDecrease = 1e-4;
    private const double Rounding = 1e-13;

    /// <summary>The share of the way to the domain's edge that one step may go.</summary>
    private const double Boundary = 0.9;

    /// <summary>A step that gains more than this share of what its slope promised has not met the turn yet. A parabola's minimum gains half.</summary>
    private const double StillFalling = 0.6;

    /// <summary>A lower point along a descent direction, with its step length; null if rounding hides any.</summary>
    public static (DualPoint? Point, double Length) Descend(DualPoint from, Tensor direction, double firstStep)
    {
        using var scope = NewDisposeScope();
        WassersteinDual dual = from.Dual;
        Tensor correlations = dual.Problem.Design.Correlate(direction);
        double slope = from.Gradient.Inner(direction), longest = Boundary * dual.LongestStep(from, correlations);
        double noise = Rounding * (Math.Abs(from.Quadratic) + (100 * from.Penalty));

        using SumBounds? bounds = from.Bounds();
        using var best = new Slot<DualPoint>();
        double accepted = 0, rejected = double.PositiveInfinity, step = Math.Min(firstStep, longest);
        for (int trials = 0; trials < MostTrials && slope < 0; trials++)
        {
            using var inner = NewDisposeScope();
            DualPoint? trial = dual.Evaluate(from.Residuals.Plus(direction, step), from.Correlations.Plus(correlations, step), from.Ceiling, bounds);
            double gain = from.Value - trial?.Value ?? double.NegativeInfinity, promised = -slope * step;
            if (gain >= (SufficientDecrease * promised) - noise && !(trial!.Value >= best.Value?.Value))
            {
                best.Set(trial);
                accepted = step;
                if (gain < StillFalling * promised || promised < 1e3 * noise)
                {
                    break;
                }
            }
            else
            {
                trial?.Dispose();
                rejected = step;
            }

            if (accepted == 0)
            {
                // The minimum of the parabola through the values is too short where the turn is sharp, hence the root.
                double fraction = Math.Sqrt(promised / (2 * (promised - gain)));
                step *= fraction > 0 ? Math.Clamp(fraction, 0.02, 0.6) : 0.1;
            }
            else if (rejected < 3 * accepted || (step = double.IsFinite(rejected) ? Math.Sqrt(accepted * rejected) : 2 * accepted) > longest)
            {
                break;
            }
        }

        return accepted > 0 ? (best.Release(), accepted) : (null, 0);
    }
}
