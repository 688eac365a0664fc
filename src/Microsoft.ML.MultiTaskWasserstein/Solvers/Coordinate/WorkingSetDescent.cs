using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>Coordinate descent on a working set, with extrapolations that are kept only where they lower the objective.</summary>
internal sealed class WorkingSetDescent(SparseObjective objective, IReadOnlyList<PenalizedPart> parts, Tensor residuals)
{
    /// <summary>The iterates that one extrapolation is made from.</summary>
    private const int Iterates = 6;

    /// <summary>What a cycle's gap and extrapolation take, counted as floating-point operations.</summary>
    private const double CycleWork = 1e7;

    /// <summary>Cycles without any progress after which only rounding is left.</summary>
    private const int Patience = 20;

    /// <summary>Updates the parts and the residuals, and returns the sweeps made.</summary>
    /// <param name="wantedGap">The working set's own gap at which to stop.</param>
    /// <param name="limit">The most sweeps to make.</param>
    /// <param name="feasible">Turns the residuals into a dual point that shrinking can make feasible.</param>
    /// <param name="cancellation">Checked in each cycle.</param>
    public int Run(double wantedGap, int limit, Func<Tensor> feasible, CancellationToken cancellation)
    {
        using var scope = NewDisposeScope();
        Tensor history = objective.Problem.Compute.Empty(Iterates + 1, objective.Problem.Tasks, parts.Sum(part => part.Design.Features));
        Tensor[][] snapshots = [.. history.unbind(0).Select(Split)];
        Tensor[] best = [.. parts.Select(part => part.Weights.clone())];
        double sweepWork = objective.Problem.Tasks * (300 + (10.0 * objective.Problem.Rows)) * history.size(2);

        // With this head start a small support takes its first Newton step after one cycle.
        double credit = 2 * CycleWork;
        double smallestGap = double.PositiveInfinity, lowest = double.PositiveInfinity;
        int sweeps = 0;
        for (int stalled = 0, stride = 1; ; stride += stride * Iterates * sweepWork < CycleWork ? 1 : 0)
        {
            using var cycle = NewDisposeScope();
            cancellation.ThrowIfCancellationRequested();
            Record(snapshots[0]);
            for (int iterate = 1; iterate <= Iterates; iterate++)
            {
                // Where sweeps are cheaper than the rest of the cycle, several make one iterate.
                for (int repeat = 0; repeat < stride && sweeps < limit; repeat++, sweeps++)
                {
                    foreach (PenalizedPart part in parts)
                    {
                        CoordinateSweep.Run(part.Penalty, part.Design, part.SquaredNorms, objective.Noise, part.Weights, residuals);
                    }
                }

                Record(snapshots[iterate]);
            }

            Tensor dual = feasible();
            double gap = objective.Gap(parts, residuals, dual, [.. parts.Select(part => part.Design.Correlate(dual))]);
            if (gap <= wantedGap || sweeps >= limit)
            {
                break;
            }

            Tensor values = objective.Values(parts, residuals);
            double value = values.Total();
            stalled = gap < 0.9 * smallestGap || value < lowest * (1 - 1e-15) ? 0 : stalled + 1;
            if (gap < smallestGap)
            {
                Record(best);
            }

            if (stalled == Patience)
            {
                // The objective is flat to rounding by now, so only the gap can tell which iterate was best.
                Restore(best);
                break;
            }

            (smallestGap, lowest) = (Math.Min(smallestGap, gap), Math.Min(lowest, value));

            // A Newton step is taken whenever the cycles since the last one have cost as much as it does.
            credit += CycleWork + (stride * Iterates * sweepWork);
            int[] sizes = [.. parts.Select(part => Math.Max(1, part.Penalty.Support(part.Weights).LongestCount()))];
            bool earned = credit >= SupportNewton.Work(objective.Problem, sizes.Sum());
            credit = earned ? 0 : credit;
            Tensor[] proposal = earned ? new SupportNewton(objective, parts, sizes, residuals).Step() : Extrapolate(history);
            for (int halvings = 0; !KeepIfLower(proposal, values) && earned && halvings < 3; halvings++)
            {
                proposal = [.. proposal.Select((weights, index) => weights.Plus(parts[index].Weights).Scale(0.5))];
            }
        }

        residuals.copy_(objective.Residuals(parts));
        return sweeps;
    }

    private Tensor[] Split(Tensor weights) => weights.split([.. parts.Select(part => (long)part.Design.Features)], 1);

    private void Record(Tensor[] snapshot)
    {
        for (int index = 0; index < parts.Count; index++)
        {
            snapshot[index].copy_(parts[index].Weights);
        }
    }

    private void Restore(Tensor[] snapshot)
    {
        for (int index = 0; index < parts.Count; index++)
        {
            parts[index].Weights.copy_(snapshot[index]);
        }
    }

    /// <summary>Anderson's method: the mix of the last iterates, with factors that sum to 1, whose steps cancel best.</summary>
    private Tensor[] Extrapolate(Tensor history)
    {
        Tensor iterates = history.view(Iterates + 1, objective.IndependentRows, -1).transpose(0, 1);
        Tensor later = iterates.narrow(1, 1, Iterates), steps = later - iterates.narrow(1, 0, Iterates);
        Tensor gram = steps.bmm(steps.transpose(1, 2));
        gram.diagonal(0, 1, 2).Scale(1 + 1e-12);
        Tensor factors = linalg.solve_ex(gram, ones_like(gram.narrow(2, 0, 1))).result.transpose(1, 2);
        Tensor mixed = (factors / factors.sum(2, keepdim: true)).bmm(later).view(objective.Problem.Tasks, -1);
        return [.. Split(mixed).Select((weights, index) => parts[index].Penalty.StopAtKinks(parts[index].Weights, weights))];
    }

    private bool KeepIfLower(Tensor[] proposal, Tensor values)
    {
        PenalizedPart[] proposed = [.. parts.Select((part, index) => part with { Weights = proposal[index] })];
        Tensor proposedResiduals = objective.Residuals(proposed);

        // Near the optimum the objective is flat to rounding, and the proposal is the better guess.
        Tensor lower = objective.Values(proposed, proposedResiduals).le(values.Times(1 + 1e-15));
        residuals.copy_(where(lower, proposedResiduals, residuals));
        Restore([.. proposal.Select((weights, index) => where(lower, weights, parts[index].Weights))]);
        return lower.LongestCount() > 0;
    }
}
