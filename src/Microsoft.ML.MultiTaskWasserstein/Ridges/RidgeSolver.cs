using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using Microsoft.ML.MultiTaskWasserstein.Solvers;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Ridges;

/// <summary>
/// Minimises <c>Σ_i u_i ℓ(scores_i) + ½ Σ Λ θ²</c> by Newton's method, with conjugate gradients for each step. If g is
/// the gradient, the duality gap is <c>½ Σ g² / Λ</c>. Each ridge of the batch has its own step lengths and its own
/// gap, and stands still once that is small enough.
/// </summary>
/// <param name="form">From θ to the scores.</param>
/// <param name="loss">ℓ.</param>
/// <param name="labels">[ridges, outputs, rows].</param>
/// <param name="weights">u, [ridges, outputs or 1, rows].</param>
/// <param name="compute">The device.</param>
internal sealed class RidgeSolver(IRidgeForm form, RowLoss loss, Tensor labels, Tensor weights, ComputeContext compute)
{
    private const int DefaultSteps = 100;
    private const int MostIterations = 500;
    private const int MostHalvings = 30;

    private readonly int _count = (int)labels.size(0);

    /// <param name="strengths">λ, [ridges, outputs, 1].</param>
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
        Progress[] ridges =
        [
            .. ValuesAt(zeros_like(penalties), zeros_like(labels), penalties)
                .Select(zero => new Progress(zero > 0 ? zero : 1) { Value = zero }),
        ];
        foreach (
            (Progress ridge, double value) in ridges.Zip(start is null ? [] : ValuesAt(coefficients, scores, penalties))
        )
        {
            ridge.Value = value;
        }

        Tensor totalWeights = weights.sum(2, keepdim: true).ClampMinInPlace(1e-300);
        while (true)
        {
            using var round = NewDisposeScope();
            (Tensor residuals, Tensor curvatures) = loss.Derivatives(scores, labels);
            Tensor downhill = form.Correlate(residuals.mul_(weights)).AddProductInPlace(penalties, coefficients, -1);
            Tensor weighted = curvatures * weights;
            Tensor diagonal = loss.CouplesOutputs ? weighted.PlusProduct(weighted, curvatures, -1) : weighted;
            Func<Tensor, Tensor> precondition = form.Preconditioner(
                diagonal.sum(2, keepdim: true).div_(totalWeights),
                penalties
            );
            double[] gaps = Sums(downhill * (certifies ? downhill / penalties : precondition(downhill))).Download();
            foreach ((Progress ridge, double twice) in ridges.Zip(gaps))
            {
                ridge.Assess(twice / (2 * ridge.ZeroLoss), control);
            }

            if (!ridges.Any(ridge => ridge.IsOpen))
            {
                break;
            }

            Tensor Multiply(Tensor direction)
            {
                control.Cancellation.ThrowIfCancellationRequested();
                Tensor change = form.Predict(direction);
                change = loss.CouplesOutputs ? change.sub_((change * curvatures).sum(1, keepdim: true)) : change;
                return form.Correlate(change.mul_(weighted)).AddProductInPlace(penalties, direction);
            }

            // A step of least squares can go all the way. Under a log-loss a rough direction will do at first.
            double Reduction(Progress ridge) =>
                loss.GivesLogits
                    ? Math.Min(0.2, Math.Pow(ridge.Gap, 0.25))
                    : 0.3 * Math.Sqrt(control.Tolerance / ridge.Gap);
            Tensor step = new ConjugateGradients(compute, Multiply, precondition, _count).Solve(
                Scale(downhill, Array.ConvertAll(ridges, ridge => ridge.IsOpen ? 1.0 : 0)),
                MostIterations,
                Array.ConvertAll(ridges, ridge => ridge.IsOpen ? Reduction(ridge) : 1)
            );
            Descend(ridges, coefficients, scores, step, penalties);
        }

        scope.MoveToOuter(coefficients, scores);
        return new(
            coefficients,
            scores,
            Array.ConvertAll(ridges, ridge => (ridge.Gap, ridge.Steps, ridge.Gap <= control.Tolerance))
        );
    }

    private static Tensor Sums(Tensor terms) => terms.sum([1L, 2L]);

    /// <summary>Halves each ridge's step until its objective is no higher, and takes it.</summary>
    private void Descend(Progress[] ridges, Tensor coefficients, Tensor scores, Tensor step, Tensor penalties)
    {
        Tensor move = form.Predict(step);
        for (int halvings = 0; ; halvings++)
        {
            double[] values = ValuesAt(coefficients.Plus(step), scores.Plus(move), penalties);
            double shorter = halvings < MostHalvings ? 0.5 : 0;
            double[] factors = [.. ridges.Zip(values, (ridge, value) => ridge.Accepts(value) ? 1 : shorter)];
            (step, move) = (Scale(step, factors), Scale(move, factors));
            if (!factors.Contains(0.5))
            {
                coefficients.AddInPlace(step);
                scores.AddInPlace(move);
                foreach ((Progress ridge, double value) in ridges.Zip(values).Where(own => own.First.IsOpen))
                {
                    ridge.StepTo(ridge.Accepts(value) ? value : ridge.Value);
                }

                return;
            }
        }
    }

    private double[] ValuesAt(Tensor coefficients, Tensor scores, Tensor penalties) =>
        Sums(loss.Values(scores, labels).mul_(weights))
            .AddInPlace(Sums(coefficients.Squared().mul_(penalties)), 0.5)
            .Download();

    /// <summary>Each ridge's part times a factor. A factor of 0 also clears what has overflowed.</summary>
    private Tensor Scale(Tensor values, double[] factors) =>
        Array.TrueForAll(factors, factor => factor == 1)
            ? values
            : (values * compute.Upload(factors, _count, 1, 1)).nan_to_num(0, 0, 0);

    /// <summary>How far one ridge has come.</summary>
    private sealed record Progress(double ZeroLoss)
    {
        private bool _hasFallen = true;

        public double Value { get; set; }

        public double Gap { get; private set; } = double.PositiveInfinity;

        public int Steps { get; private set; }

        public bool IsOpen { get; private set; } = true;

        private double Rounding => 1e-14 * ZeroLoss;

        /// <summary>Once rounding hides the value's fall, only the gap can tell whether steps still help.</summary>
        public void Assess(double gap, SolveControl control)
        {
            IsOpen &=
                gap > control.Tolerance
                && Steps < (control.MaximumIterations ?? DefaultSteps)
                && (_hasFallen || gap <= Gap / 2);
            Gap = gap;
        }

        public bool Accepts(double value) => !IsOpen || value <= Value + Rounding;

        public void StepTo(double value) => (_hasFallen, Value, Steps) = (Value - value > Rounding, value, Steps + 1);
    }
}

/// <summary>The answer of a <see cref="RidgeSolver"/>.</summary>
/// <param name="Coefficients">θ.</param>
/// <param name="Scores">Of all rows, held out or not.</param>
/// <param name="Ridges">
/// For each: its gap over the loss at θ = 0, its steps of Newton's method, and whether the gap is within the tolerance.
/// </param>
internal sealed record RidgeSolution(
    Tensor Coefficients,
    Tensor Scores,
    (double Gap, int Steps, bool Converged)[] Ridges
);
