using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Coordinate;

/// <summary>
/// Minimises over a working set, in cycles. A cycle is a few sweeps of coordinate descent, a check of the working set's
/// own duality gap, and one jump ahead: a Newton step on the support where that is affordable, and otherwise an
/// extrapolation of the sweeps. A jump is kept only where it lowers the objective.
/// </summary>
/// <param name="parts">The working set, whose weights are updated in place.</param>
/// <param name="scores">Xθ, updated in place.</param>
/// <param name="damped">Takes the Newton steps, and keeps its damping from one working set to the next.</param>
internal sealed class WorkingSetDescent(
    CompositeObjective objective,
    IReadOnlyList<PenalizedPart> parts,
    Tensor scores,
    DampedNewton damped
)
{
    private const int MostHalvings = 3;

    /// <summary>Cycles without any progress after which only rounding is left.</summary>
    private const int Patience = 20;

    /// <summary>The iterates that one extrapolation is made from. On tensors each takes many updates.</summary>
    private readonly int _iterates = objective.Problem.Compute.UseCpuLoops ? 6 : 2;

    /// <summary>Returns the number of sweeps made.</summary>
    /// <param name="wantedGap">The working set's own gap at which to stop.</param>
    /// <param name="limit">The most sweeps to make.</param>
    /// <param name="project">Turns a dual point into one that shrinking can make feasible.</param>
    /// <param name="control">Hears the work of each cycle.</param>
    public int Run(double wantedGap, int limit, Func<Tensor, Tensor> project, SolveControl control)
    {
        using var scope = NewDisposeScope();
        Tensor history = objective.Problem.Compute.Empty(
            _iterates + 1,
            objective.Problem.Responses,
            parts.Sum(part => part.Design.Features)
        );
        Tensor[][] snapshots = [.. history.unbind(0).Select(Split)];
        Tensor[] best = [.. parts.Select(part => part.Weights.clone())];
        double callFactor = objective.Problem.Compute.CallFactor;
        double entries = parts.Sum(part => part.Design.EntriesOverResponses());
        double loopWork =
            (WorkCosts.Coordinate.Update * objective.Problem.Responses * history.size(2))
            + (WorkCosts.Coordinate.ColumnEntry * entries);
        double sweepWork = objective.Problem.Compute.UseCpuLoops
            ? loopWork
            : (callFactor * WorkCosts.Coordinate.TensorSweepCalls * parts.Count)
                + (WorkCosts.Coordinate.TensorSweepEntry * entries);

        // A product each way with the working set, and the loss's element-wise work on the rows.
        double passWork =
            (WorkCosts.Coordinate.PassRow * objective.Problem.Rows.Total)
            + (2 * parts.Sum(part => part.Design.ProductWork()));

        // With this head start a small support takes its first Newton step after one cycle.
        double credit = 2 * callFactor * WorkCosts.Coordinate.Cycle;
        double smallestGap = double.PositiveInfinity;
        double lowest = double.PositiveInfinity;
        int sweeps = 0;
        bool isExact = objective.Loss.IsQuadratic;
        bool tookNewton = true;
        using var sweep = new CoordinateSweep(objective.Loss, objective.Problem.Rows, scores);

        // Where sweeps are cheaper than the rest of a cycle, a growing number of them, the stride, makes one iterate.
        for (
            int stalled = 0, stride = 1;
            ;
            stride += isExact && stride * _iterates * sweepWork < WorkCosts.Coordinate.Cycle ? 1 : 0
        )
        {
            using var cycle = NewDisposeScope();
            double cycleWork = (callFactor * WorkCosts.Coordinate.Cycle) + (stride * _iterates * sweepWork);

            // A search's budget is in a CPU's costs on every device, so that the device does not choose the model.
            control.Spend(WorkCosts.Coordinate.Cycle + (_iterates * ((stride * loopWork) + passWork)));
            Record(snapshots[0]);
            for (int iterate = 1; iterate <= _iterates; iterate++)
            {
                for (int repeat = 0; repeat < stride && sweeps < limit; repeat++, sweeps++)
                {
                    foreach (PenalizedPart part in parts)
                    {
                        sweep.Run(part.Penalty, part.Design, part.SquaredNorms, part.Weights);
                    }
                }

                Record(snapshots[iterate]);

                // Where no Newton step does the work, the sweeps need the loss's true slope more often.
                if (!isExact && !tookNewton)
                {
                    sweep.UpdateScores();
                }
            }

            Tensor dual = project(sweep.UpdateScores());
            double gap = objective.Gap(parts, scores, dual, [.. parts.Select(part => part.Design.Correlate(dual))]);
            if (gap <= wantedGap || sweeps >= limit)
            {
                break;
            }

            Tensor values = objective.Values(parts, scores);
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
            credit += cycleWork * (isExact ? 1 : WorkCosts.Coordinate.BoundedSweepsPerExact);
            int[] sizes = [.. parts.Select(part => Math.Max(1, part.Penalty.Support(part.Weights).MaxCountPerRow()))];
            double newtonWork = SupportSystem.Work(parts[0].Design, sizes.Sum());
            tookNewton = credit >= newtonWork;
            if (tookNewton)
            {
                credit = 0;
                newtonWork -= (callFactor - 1) * WorkCosts.Coordinate.NewtonCalls;
                control.Spend(newtonWork);
                var system = new SupportSystem(objective, parts, sizes, scores);
                double multiplying = (WorkCosts.Coordinate.Cycle / 2) + passWork;
                TakeNewtonStep(damped.Step(system, control, newtonWork, multiplying), values);
            }
            else
            {
                KeepIfLower(Extrapolate(history), values);
            }

            sweep.Restart();
        }

        scores.copy_(CompositeObjective.Scores(parts));
        return sweeps;
    }

    /// <summary>A step that does not help is halved a few times.</summary>
    private void TakeNewtonStep(Tensor[] proposal, Tensor values)
    {
        int halvings = 0;
        for (; !KeepIfLower(proposal, values) && halvings < MostHalvings; halvings++)
        {
            proposal =
            [
                .. proposal.Select((weights, index) => weights.Plus(parts[index].Weights).MultiplyInPlace(0.5)),
            ];
        }

        damped.Record(halvings);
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

    /// <summary>
    /// Anderson's method: the combination of the last iterates, with factors that sum to 1, whose steps cancel best.
    /// </summary>
    private Tensor[] Extrapolate(Tensor history)
    {
        Tensor iterates = history.view(_iterates + 1, objective.Subproblems, -1).transpose(0, 1);
        Tensor later = iterates.narrow(1, 1, _iterates);
        Tensor steps = later - iterates.narrow(1, 0, _iterates);
        Tensor gram = steps.bmm(steps.transpose(1, 2));
        gram.diagonal(0, 1, 2).MultiplyInPlace(1 + 1e-12);
        Tensor factors = linalg.solve_ex(gram, ones_like(gram.narrow(2, 0, 1))).result.transpose(1, 2);
        Tensor combined = (factors / factors.sum(2, keepdim: true)).bmm(later).view(objective.Problem.Responses, -1);
        return
        [
            .. Split(combined).Select(
                (weights, index) => parts[index].Penalty.StopAtKinks(parts[index].Weights, weights)
            ),
        ];
    }

    /// <summary>
    /// Takes the proposal in the subproblems where it is no worse, and tells whether it failed in none.
    /// </summary>
    private bool KeepIfLower(Tensor[] proposal, Tensor values)
    {
        PenalizedPart[] proposed = [.. parts.Select((part, index) => part with { Weights = proposal[index] })];
        Tensor proposedScores = CompositeObjective.Scores(proposed);

        // Near the optimum the objective is flat to rounding, and the proposal is the better guess.
        Tensor proposedValues = objective.Values(proposed, proposedScores);
        Tensor lower = proposedValues.le(values.Times(1 + 1e-15));
        scores.copy_(where(objective.Problem.Rows.PerRow(lower), proposedScores, scores));
        Restore([.. proposal.Select((weights, index) => where(lower, weights, parts[index].Weights))]);
        return proposedValues.le(values.Times(1 + 1e-12)).IsZero().MaxCountPerRow() == 0;
    }
}
