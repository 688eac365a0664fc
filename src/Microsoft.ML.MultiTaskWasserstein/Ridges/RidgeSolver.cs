using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using Microsoft.ML.MultiTaskWasserstein.Solvers;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Ridges;

/// <summary>
/// Minimises <c>Σ_i u_i ℓ(scores_i) + ½ Σ Λ θ²</c> by Newton's method. Conjugate gradients find each step, and need one
/// iteration where the form's inverse Hessian is exact. If g is the gradient, the duality gap is <c>½ Σ g² / Λ</c>.
/// Each fold of the batch has its own step lengths and its own gap, and stands still once that is small enough.
/// </summary>
internal sealed class RidgeSolver
{
    private const int DefaultSteps = 100;
    private const int MostIterations = 500;
    private const int MostHalvings = 30;

    /// <summary>
    /// Under a log-loss each step has a Hessian of its own. One that costs more than this many iterations to factorise
    /// serves further steps too, until their iterations have made up the difference.
    /// </summary>
    private const int IterationsOfAStep = 10;

    private readonly RidgeBatch _batch;
    private readonly IRidgeForm _form;
    private readonly RowLoss _loss;
    private readonly Tensor _labels;
    private readonly Func<double[], InverseHessian>? _leastSquares;

    /// <param name="batch">The ridge. The solver's tensors live in the present scope, as the batch's do.</param>
    /// <param name="loss">ℓ, or null for least squares.</param>
    /// <param name="labels">[folds, outputs, rows].</param>
    public RidgeSolver(RidgeBatch batch, RowLoss? loss, Tensor labels, WorkMeter? meter)
    {
        (_batch, _form, _loss, _labels) = (batch, batch.Form, loss ?? new HalfSquaredError(), labels);
        if (loss is null)
        {
            meter?.Spend(batch.Plan.WeighingWork(batch.Rows.CachesGrams));
            _leastSquares = _form.Weigh(curvatures: null);
        }
    }

    /// <summary>The inverse Hessian of least squares, at each output's λ.</summary>
    public InverseHessian LeastSquares(double[] strengths) => _leastSquares!(strengths);

    /// <param name="strengths">Each output's λ.</param>
    /// <param name="start">The θ to start from, or null for 0.</param>
    /// <param name="control">
    /// Unless it certifies, the gap is estimated by the fall that a preconditioned step promises, which needs fewer
    /// steps. For least squares it is then relative to the objective's own value, so that nearly exact fits can still
    /// be told apart.
    /// </param>
    public RidgeSolution Solve(double[] strengths, Tensor? start, SolveControl control)
    {
        using var scope = NewDisposeScope();
        Tensor penalties = _form.Penalties(strengths);
        Tensor zero = _batch.Rows.Compute.Zeros(_batch.Folds, strengths.Length, penalties.size(2));
        Tensor coefficients = start?.clone() ?? zero;
        Tensor scores = start is null ? zeros_like(_labels) : _form.Predict(coefficients);
        double[] atZero = ValuesAt(zero, zeros_like(_labels), penalties);
        Progress[] folds =
        [
            .. atZero.Zip(start is null ? atZero : ValuesAt(coefficients, scores, penalties), (loss, value) =>
                new Progress(loss > 0 ? loss : 1) { Value = value }
            ),
        ];

        RidgePlan plan = _batch.Plan;
        double stepWork = plan.StepWork(_batch.Folds, strengths.Length);
        double factorizing =
            (strengths.Distinct().Count() * plan.FactorizingWork)
            + (_leastSquares is null ? plan.WeighingWork(isCached: false) : 0);
        int iterations = 0;
        using var inverse = new Slot<Kept<InverseHessian>>();
        while (true)
        {
            using var round = NewDisposeScope();
            control.Spend(2 * stepWork);
            (Tensor residuals, Tensor curvatures) = _loss.Derivatives(scores, _labels);
            Tensor downhill = _form
                .Correlate(residuals.mul_(_batch.Weights))
                .AddProductInPlace(penalties, coefficients, -1);
            Tensor weighted = curvatures * _batch.Weights;
            if (
                inverse.Value is null
                || (_leastSquares is null && factorizing <= (IterationsOfAStep + iterations) * stepWork)
            )
            {
                control.Spend(factorizing);
                Tensor diagonal = _loss.CouplesOutputs ? weighted.PlusProduct(weighted, curvatures, -1) : weighted;
                inverse.Dispose();
                inverse.Set(new(() => (_leastSquares ?? _form.Weigh(diagonal))(strengths)));
                iterations = 0;
            }

            InverseHessian precondition = inverse.Value!.Value;
            Tensor promised = control.Certifies ? downhill / penalties : precondition(downhill);
            double[] gaps = Sums(downhill * promised).Download();
            foreach ((Progress fold, double twice) in folds.Zip(gaps))
            {
                double unit =
                    control.Certifies || _leastSquares is null ? fold.ZeroLoss : Math.Max(fold.Value, fold.Rounding);
                fold.Assess(Math.Abs(twice) / (2 * unit), control);
            }

            if (!folds.Any(fold => fold.IsOpen))
            {
                break;
            }

            Tensor Multiply(Tensor direction)
            {
                control.Spend(stepWork);
                iterations++;
                Tensor change = _form.Predict(direction);
                change = _loss.CouplesOutputs ? change.sub_((change * curvatures).sum(1, keepdim: true)) : change;
                return _form.Correlate(change.mul_(weighted)).AddProductInPlace(penalties, direction);
            }

            // A step of least squares can go all the way. Under a log-loss a rough direction will do at first.
            double Enough(Progress fold) => 0.3 * Math.Sqrt(control.Tolerance / fold.Gap);
            double Reduction(Progress fold) =>
                _loss.GivesLogits
                    ? Math.Min(0.2, Math.Max(Enough(fold), Math.Pow(fold.Gap, 0.25)))
                    : Math.Min(0.01, Enough(fold));
            var method = new ConjugateGradients(_batch.Rows.Compute, Multiply, precondition.Invoke, _batch.Folds);
            Tensor step = method.Solve(
                Scale(downhill, Array.ConvertAll(folds, fold => fold.IsOpen ? 1.0 : 0)),
                MostIterations,
                Array.ConvertAll(folds, fold => fold.IsOpen ? Reduction(fold) : 1)
            );
            Descend(folds, coefficients, scores, step, penalties);
        }

        scope.MoveToOuter(coefficients, scores);
        return new(
            coefficients,
            scores,
            Array.ConvertAll(folds, fold =>
                new FitSummary(fold.Gap <= control.Tolerance, fold.Value, fold.Gap, fold.ZeroLoss, fold.Steps)
            )
        );
    }

    private static Tensor Sums(Tensor terms) => terms.sum([1L, 2L]);

    /// <summary>Halves each fold's step until its objective is no higher, and takes it.</summary>
    private void Descend(Progress[] folds, Tensor coefficients, Tensor scores, Tensor step, Tensor penalties)
    {
        Tensor move = _form.Predict(step);
        for (int halvings = 0; ; halvings++)
        {
            double[] values = ValuesAt(coefficients.Plus(step), scores.Plus(move), penalties);
            double shorter = halvings < MostHalvings ? 0.5 : 0;
            double[] factors = [.. folds.Zip(values, (fold, value) => fold.Accepts(value) ? 1 : shorter)];
            (step, move) = (Scale(step, factors), Scale(move, factors));
            if (!factors.Contains(0.5))
            {
                coefficients.AddInPlace(step);
                scores.AddInPlace(move);
                foreach ((Progress fold, double value) in folds.Zip(values).Where(pair => pair.First.IsOpen))
                {
                    fold.StepTo(fold.Accepts(value) ? value : fold.Value);
                }

                return;
            }
        }
    }

    private double[] ValuesAt(Tensor coefficients, Tensor scores, Tensor penalties) =>
        Sums(_loss.Values(scores, _labels).mul_(_batch.Weights))
            .AddInPlace(Sums(coefficients.Squared().mul_(penalties)), 0.5)
            .Download();

    /// <summary>Each fold's part times a factor. A factor of 0 also clears what has overflowed.</summary>
    private Tensor Scale(Tensor values, double[] factors) =>
        Array.TrueForAll(factors, factor => factor == 1)
            ? values
            : (values * _batch.Rows.Compute.Upload(factors, _batch.Folds, 1, 1)).nan_to_num(0, 0, 0);

    /// <summary>How far one fold has come.</summary>
    private sealed record Progress(double ZeroLoss)
    {
        private bool _hasFallen = true;

        public double Value { get; set; }

        public double Gap { get; private set; } = double.PositiveInfinity;

        public int Steps { get; private set; }

        public bool IsOpen { get; private set; } = true;

        public double Rounding => 1e-14 * ZeroLoss;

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
/// <param name="Folds">How the fit of each fold ended. Its iterations are steps of Newton's method.</param>
internal sealed record RidgeSolution(Tensor Coefficients, Tensor Scores, FitSummary[] Folds);
