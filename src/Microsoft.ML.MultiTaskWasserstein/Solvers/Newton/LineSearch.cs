using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>Searches along lines of the dual, whose penalty is flat for a while and then grows exponentially.</summary>
internal static class LineSearch
{
    private const int MostTrials = 60;
    private const double SufficientDecrease = 1e-4;
    private const double Rounding = 1e-13;
    private static readonly double Boundary = Tune.Get("BND", 0.9);

    /// <summary>A point along a descent direction that is lower than <paramref name="from"/>, or null if rounding hides any.</summary>
    public static (DualPoint? Point, double Length) Descend(DualPoint from, Tensor direction)
    {
        using var scope = NewDisposeScope();
        WassersteinDual dual = from.Dual;
        long t0 = Tune.Now;
        Tensor correlations = dual.Problem.Design.Correlate(direction);
        Tune.Add("corr", t0);
        double slope = from.Gradient.Inner(direction), longest = Boundary * dual.LongestStep(from, correlations);
        double noise = Rounding * (Math.Abs(from.Quadratic) + (100 * from.Penalty));
        DualPoint? At(double length)
        {
            long t1 = Tune.Now;
            DualPoint? result = dual.Evaluate(from.Residuals.add(direction, length), from.Correlations.add(correlations, length));
            Tune.Add("eval", t1);
            Tune.Note += $" t={length:G2}";
            return result;
        }

        using var best = new Slot<DualPoint>();
        double step = Math.Min(1, longest);
        for (int trials = 0; trials < MostTrials && slope < 0; trials++)
        {
            DualPoint? trial = At(step);
            if (trial is null)
            {
                step /= 2;
                continue;
            }

            best.Set(trial);
            if (!(trial.Value <= from.Value + (SufficientDecrease * step * slope) + noise))
            {
                step *= Retreat(from, trial, -slope * step);
                continue;
            }

            // Newton's step sheds only a factor of e from a mass that is far too large, and gains 0.63 of its slope doing so.
            while (step >= 1 && 2 * step < longest && -slope > 1e3 * noise && from.Value - trial.Value > -Tune.Get("EXP", 0.6) * slope && At(2 * step) is { } further)
            {
                if (!(further.Value < trial.Value))
                {
                    further.Dispose();
                    break;
                }

                (trial, step) = (best.Set(further), 2 * step);
            }

            return (best.Release(), step);
        }

        return (null, 0);
    }

    /// <summary>Roughly the lowest point between the given residuals and 0, which is always in the domain.</summary>
    public static DualPoint PullIn(WassersteinDual dual, Tensor residuals, Tensor correlations)
    {
        using var scope = NewDisposeScope();
        DualPoint At(double pull)
        {
            long t1 = Tune.Now;
            DualPoint result = dual.Evaluate(residuals * (1 - pull), correlations * (1 - pull))!;
            Tune.Add("evalpull", t1);
            Tune.Note += $" p={pull:G2}";
            return result;
        }

        // The multiple where the penalty's slope meets the quadratic's. The log of the penalty is convex and nearly
        // straight, so Newton's method on it comes from above in a few steps.
        double along = residuals.Inner(dual.Problem.Targets), square = residuals.Inner(residuals * dual.Noise);
        using var point = new Slot<DualPoint>();
        double multiple = Math.Min(1, dual.LargestMultiple(correlations) * (1 - 1e-6));
        for (int trials = 0; ; trials++)
        {
            DualPoint current = point.Set(At(1 - multiple));
            (double logPenalty, double rate) = current.PenaltyGrowth(correlations);
            double descent = Math.Max(along - (multiple * square), 1e-3 * Math.Abs(along));
            double excess = logPenalty + Math.Log(rate / descent);
            if (!(excess > Tune.Get("EXC", 1)) || multiple == 0 || trials == MostTrials)
            {
                return point.Release();
            }

            // Next to the domain's edge the rate is that of a pole, which a logarithmic step leaves at once.
            double edge = dual.LargestMultiple(correlations), room = edge - multiple;
            double move = double.IsFinite(room) && room < multiple ? room * (Math.Exp(Math.Min(excess / (1 + (rate * room)), 5)) - 1) : excess / rate;
            multiple = Math.Max(0, multiple - Math.Max(move, 0));
        }
    }

    /// <summary>
    /// The fraction of a rejected step to try next. Each log q is convex along the line, so its chord bounds it, and
    /// the step ends where the first barycenter feature would use up the descent.
    /// </summary>
    private static double Retreat(DualPoint from, DualPoint rejected, double descent)
    {
        using var scope = NewDisposeScope();
        Tensor rises = (rejected.LogBarycenters - from.LogBarycenters).clamp_min_(1.0);
        Tensor affordable = rises.log().neg_().add_(Math.Log(Tune.Get("AFF", 0.3) * descent / (from.Dual.Softness * from.Dual.Problem.Tasks)));
        Tensor room = affordable.sub_(from.LogBarycenters).clamp_min_(Tune.Get("ROOM", 1));
        double fraction = room.div_(rises).Smallest();
        return double.IsNaN(fraction) ? 0.1 : Math.Clamp(fraction, Tune.Get("MINF", 0.05), Tune.Get("MAXF", 0.7));
    }
}
