using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Newton;

/// <summary>
/// A search along a line of the dual. The dual falls nearly straight until it meets a new constraint, and then turns
/// sharply up. So the search backtracks from a step that is too long, and lengthens one that has not met the turn.
/// </summary>
internal static class LineSearch
{
    private const int MostTrials = 60;
    private const double SufficientDecrease = 1e-4;
    private const double Rounding = 1e-13;

    /// <summary>The fraction of the way to the domain's edge that one step may go.</summary>
    private const double Boundary = 0.9;

    /// <summary>
    /// A step that gains more than this fraction of what its slope promised has not met the turn yet. A parabola's
    /// minimum gains half.
    /// </summary>
    private const double StillFalling = 0.6;

    /// <summary>A lower point along a descent direction, with its step length; null if rounding hides any.</summary>
    public static (DualPoint? Point, double Length) Descend(DualPoint from, Tensor direction, double firstStep)
    {
        using var scope = NewDisposeScope();
        WassersteinDual function = from.Function;
        Tensor correlations = function.Problem.Design.Correlate(direction);
        double slope = from.Gradient.Inner(direction);
        double longest = Boundary * function.LongestStep(from, correlations);
        double rounding = Rounding * (Math.Abs(from.LossPart) + (100 * from.TransportPart));

        using SumBounds? bounds = from.Bounds();
        using var best = new Slot<DualPoint>();
        double accepted = 0;
        double rejected = double.PositiveInfinity;
        double step = Math.Min(firstStep, longest);
        for (int trials = 0; trials < MostTrials && slope < 0; trials++)
        {
            using var inner = NewDisposeScope();
            Tensor dual = function.Loss.Move(from.Dual, direction, step);
            DualPoint? trial = function.Evaluate(
                dual,
                function.Loss.HasBoundedDual
                    ? function.Problem.Design.Correlate(dual)
                    : from.Correlations.Plus(correlations, step),
                from.Ceiling,
                bounds
            );
            double gain = from.Value - trial?.Value ?? double.NegativeInfinity;
            double promised = -slope * step;
            if (gain >= (SufficientDecrease * promised) - rounding && !(trial!.Value >= best.Value?.Value))
            {
                best.Set(trial);
                accepted = step;
                if (gain < StillFalling * promised || promised < 1e3 * rounding)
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
            else if (
                rejected < 3 * accepted
                || (step = double.IsFinite(rejected) ? Math.Sqrt(accepted * rejected) : 2 * accepted) > longest
            )
            {
                break;
            }
        }

        return accepted > 0 ? (best.Release(), accepted) : (null, 0);
    }
}
