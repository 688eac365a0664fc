using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Transport.Kernels;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Newton;

/// <summary>
/// The Newton steps of one fit, counted against its limit. Each solves a <see cref="NewtonSystem"/> and searches along
/// the result.
/// </summary>
internal sealed class NewtonIteration(NewtonSystem system, double zeroLoss, SolveControl control)
{
    private const int DefaultLimit = 1000;

    /// <summary>The gap that ends a stage before the last, if its masses have not settled first.</summary>
    private const double StageTolerance = 1e-6;

    /// <summary>
    /// Masses have settled once a full step changes their logarithms by less than this, in the mean square.
    /// </summary>
    private const double Settled = 0.3;

    /// <summary>Steps without progress after which only rounding is left.</summary>
    private const int Patience = 5;

    /// <summary>A stage before the last only yields a start, so its sums end at e^−6 of their largest term.</summary>
    private const double StageDepth = 6;

    public int Steps { get; private set; }

    /// <summary>
    /// How far below its largest exponent a kernel sum of the last stage ends. That moves the weights by a fraction of
    /// about e^−depth, and the gap by its square, which this keeps far under the tolerance.
    /// </summary>
    public double Depth { get; } = Math.Clamp(4 - (Math.Log(control.Tolerance) / 2), StageDepth, IKernel.FullDepth);

    private bool HasStepsLeft => Steps < (control.MaximumIterations ?? DefaultLimit);

    /// <summary>
    /// Takes an iterate through some objectives, and minimises the last to the tolerance. Kernel sums that stop at
    /// <see cref="Depth"/> bring it there cheaply. Complete sums then prove the gap, and take any steps that are left.
    /// </summary>
    public void Run(DualIterate iterate, WassersteinObjective[] stages, bool cold)
    {
        for (int index = 0; index < stages.Length; index++)
        {
            bool last = index == stages.Length - 1;
            if (cold && index == 0)
            {
                iterate.Begin(stages[index], last ? Depth : StageDepth);
            }
            else if (last || HasStepsLeft)
            {
                iterate.Follow(stages[index], last ? Depth : StageDepth);
            }

            Minimize(iterate, untilSettled: !last);
        }

        if (!iterate.Point.SumsInFull && (control.Certifies || iterate.Point.Gap > control.Tolerance * zeroLoss))
        {
            iterate.SumInFull();
            Minimize(iterate, untilSettled: false);
        }
    }

    /// <summary>
    /// Steps until the gap meets the tolerance or, on a stage that only leads to the next, until the masses have
    /// settled.
    /// </summary>
    private void Minimize(DualIterate iterate, bool untilSettled)
    {
        double wanted = (untilSettled ? StageTolerance : control.Tolerance) * zeroLoss;
        double smallestGap = double.PositiveInfinity;
        int stalled = 0;
        bool settled = false;
        while (HasStepsLeft)
        {
            using var scope = NewDisposeScope();
            DualPoint point = iterate.Point;
            double gap = point.Gap;
            control.Report(gap / zeroLoss);

            // A truncated kernel sum jumps by about e^−depth as terms enter and leave it, so a smaller gap cannot be
            // seen.
            double hidden = untilSettled || point.SumsInFull ? 0 : Math.Exp(-Depth) * point.TransportPart;
            bool finished = gap <= Math.Max(wanted, hidden) || stalled >= Patience;
            if (finished && (untilSettled || point.Overshoot is null))
            {
                break;
            }

            if (point.Overshoot is not null && (finished || settled))
            {
                iterate.RaiseCeiling();
                (settled, stalled, smallestGap) = (false, 0, double.PositiveInfinity);
                continue;
            }

            // Inexact Newton: the relative residual is √gap, for fast final convergence, but no smaller than the
            // tolerance needs.
            double reduction = Math.Min(0.2, Math.Max(Math.Sqrt(gap / zeroLoss), 0.3 * Math.Sqrt(wanted / gap)));
            Tensor direction = system.Solve(point, -point.Gradient, reduction);
            control.Spend(system.TakeWork());
            double decrement = -point.Gradient.Inner(direction);
            double before = point.Value;
            double length = iterate.Descend(direction);
            point = iterate.Point;
            Steps++;

            // The Newton decrement over the transport part is about the mean squared change of the log masses.
            settled = length >= 0.5 && decrement < Settled * point.TransportPart;
            if (untilSettled && settled && !(point.Overshoot?.Largest() > DualIterate.Headroom))
            {
                break;
            }

            stalled =
                length == 0 ? Patience
                : gap < smallestGap / 2 || before - point.Value > 1e-13 * Math.Abs(before) ? 0
                : stalled + 1;
            smallestGap = Math.Min(smallestGap, gap);
        }
    }
}
