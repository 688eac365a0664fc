using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using Microsoft.ML.MultiTaskWasserstein.Solvers;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Ridges;

/// <summary>
/// Minimises <c>Σ_i u_i ℓ(scores_i) + ½ Σ Λ θ²</c> by Newton's method, with conjugate gradients for each step. If g is
/// the gradient, the duality gap is <c>½ Σ g² / Λ</c>.
/// </summary>
/// <param name="form">From θ to the scores.</param>
/// <param name="loss">ℓ.</param>
/// <param name="labels">[outputs, rows].</param>
/// <param name="weights">u, [outputs or 1, rows].</param>
/// <param name="compute">The device.</param>
internal sealed class RidgeSolver(IRidgeForm form, RowLoss loss, Tensor labels, Tensor weights, ComputeContext compute)
{
    private const int DefaultSteps = 100;
    private const int MostIterations = 500;
    private const int MostHalvings = 30;

    /// <param name="strengths">λ, [outputs, 1].</param>
    /// <param name="start">The θ to start from, or null for 0.</param>
    /// <param name="control">When to stop.</param>
    /// <param name="certifies">
    /// If not, the gap is estimated by the fall that a preconditioned step promises, which needs fewer steps.
    /// </param>
    public RidgeSolution Solve(Tensor strengths, Tensor? start, SolveControl control, bool certifies)
    {
        using var scope = NewDisposeScope();
        Tensor penalties = form.Penalties(strengths);
        Tensor coefficients = start?.clone() ?? zeros_like(penalties);
        Tensor scores = start is null ? zeros_like(labels) : form.Predict(coefficients);
        double ValueAt(Tensor own, Tensor ownScores) =>
            loss.Values(ownScores, labels).Inner(weights) + (own.Inner(own * penalties) / 2);

        double zeroLoss = loss.Values(zeros_like(labels), labels).Inner(weights) is > 0 and var positive ? positive : 1;
        double value = ValueAt(coefficients, scores);
        Tensor totalWeights = weights.sum(1, keepdim: true).ClampMinInPlace(1e-300);
        double gap = double.PositiveInfinity;
        int steps = 0;
        for (bool hasFallen = true; ; steps++)
        {
            using var round = NewDisposeScope();
            (Tensor residuals, Tensor curvatures) = loss.Derivatives(scores, labels);
            Tensor downhill = form.Correlate(residuals.mul_(weights)).AddProductInPlace(penalties, coefficients, -1);
            Tensor weighted = curvatures * weights;
            Tensor diagonal = loss.CouplesOutputs ? weighted.PlusProduct(weighted, curvatures, -1) : weighted;
            Func<Tensor, Tensor> precondition = form.Preconditioner(
                diagonal.sum(1, keepdim: true).div_(totalWeights),
                penalties
            );
            double lastGap = gap;
            gap = downhill.Inner(certifies ? downhill / penalties : precondition(downhill)) / (2 * zeroLoss);

            // Once rounding hides the value's fall, only the gap can tell whether steps still help.
            if (
                !(gap > control.Tolerance)
                || steps >= (control.MaximumIterations ?? DefaultSteps)
                || (!hasFallen && gap > lastGap / 2)
            )
            {
                break;
            }

            Tensor Multiply(Tensor direction)
            {
                control.Cancellation.ThrowIfCancellationRequested();
                Tensor change = form.Predict(direction);
                change = loss.CouplesOutputs ? change.sub_((change * curvatures).sum(0, keepdim: true)) : change;
                return form.Correlate(change.mul_(weighted)).AddProductInPlace(penalties, direction);
            }

            // A step of least squares can go all the way. Under a log-loss a rough direction will do at first.
            double reduction = loss.GivesLogits
                ? Math.Min(0.2, Math.Pow(gap, 0.25))
                : 0.3 * Math.Sqrt(control.Tolerance / gap);
            Tensor step = ConjugateGradients.Solve(
                compute,
                Multiply,
                precondition,
                downhill,
                reduction,
                MostIterations
            );
            Tensor move = form.Predict(step);
            double before = value;
            for (int halvings = 0; halvings < MostHalvings; halvings++)
            {
                double length = Math.ScaleB(1, -halvings);
                double lower = ValueAt(coefficients.Plus(step, length), scores.Plus(move, length));
                if (lower <= value + (1e-14 * zeroLoss))
                {
                    coefficients.AddInPlace(step, length);
                    scores.AddInPlace(move, length);
                    value = lower;
                    break;
                }
            }

            hasFallen = before - value > 1e-14 * zeroLoss;
        }

        scope.MoveToOuter(coefficients, scores);
        return new(coefficients, scores, gap, steps, gap <= control.Tolerance);
    }
}

/// <summary>The answer of a <see cref="RidgeSolver"/>.</summary>
/// <param name="Coefficients">θ.</param>
/// <param name="Scores">Of all rows, held out or not.</param>
/// <param name="Gap">Over the loss at θ = 0.</param>
/// <param name="Steps">Of Newton's method.</param>
/// <param name="Converged">Whether the gap is within the tolerance.</param>
internal sealed record RidgeSolution(Tensor Coefficients, Tensor Scores, double Gap, int Steps, bool Converged);
