using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Solvers;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Ridges;

/// <summary>
/// Fits least squares at strengths that span the design's spectrum, for a <see cref="RidgeProfile"/>. It asks nothing
/// of a form but its fits, so every <see cref="RidgeMethod"/> measures the same numbers.
/// <para>
/// A row's error in a fit without it is its residual over <c>1 − leverage</c>, and that is what the fit leaves of a
/// label that is 1 on the row and 0 elsewhere. So such probes are fitted beside the labels. On few rows each has a
/// probe of its own, and the errors are exact. On many, rows share a probe under random signs, and get its mean
/// leverage.
/// </para>
/// </summary>
internal sealed class RidgeTuner
{
    /// <summary>The largest λ. The rows have a mean squared length of 1, so it leaves hardly any weight.</summary>
    private const double Strongest = 100;

    /// <summary>
    /// The smallest λ. Rounding the features to single precision adds a variance of up to 4e-15 of their square, and a
    /// weaker λ would fit that.
    /// </summary>
    private const double Weakest = 1e-13;

    /// <summary>
    /// Tuning stops once the mean of 1 − leverage is below this: the fit then interpolates the labels, and a weaker λ
    /// changes nothing.
    /// </summary>
    private const double Interpolated = 1e-3;

    /// <summary>The probes have about so many entries, but are never fewer than <see cref="FewestProbes"/>.</summary>
    private const int ProbeEntries = 1 << 14;

    private const int FewestProbes = 4;

    /// <summary>
    /// How many strengths are fitted side by side where fits are exact. Iterative ones run in turn, each from the one
    /// before.
    /// </summary>
    private const int Wave = 2;

    /// <summary>
    /// An iterative fit ends this near its minimum, as a fraction of the least of its columns' objectives.
    /// </summary>
    private const double Accuracy = 1e-4;

    private readonly RidgeBatch _batch;
    private readonly int _outputs;

    // The labels and then the probes, [1, columns, rows]. Each has a weighted sum of squares of 1, or of 0.
    private readonly Tensor _columns;

    // 1 where a row is in a probe, [1, probes, rows].
    private readonly Tensor _isInProbe;

    private RidgeTuner(RidgeBatch batch, double[][] labels)
    {
        (_batch, _outputs) = (batch, labels.Length);
        double[][] probes = Probes(batch);
        _columns = batch.Upload([.. labels, .. probes], centered: true).Values;
        _columns.mul_(_columns.Squared().mul_(batch.Weights).sum(2, keepdim: true).rsqrt_().nan_to_num(0, 0, 0));
        _isInProbe = batch.Upload(probes, centered: false).Values.abs_().sign_();
    }

    private int Columns => (int)_columns.size(1);

    /// <summary>Strengths from the strongest down, a power of ten for each step.</summary>
    public static double Strength(double step) => Strongest * Math.Pow(10, -step);

    /// <param name="batch">The ridge, on all rows.</param>
    /// <param name="labels">For each output.</param>
    /// <param name="control">Counts the work, and may cancel it.</param>
    public static RidgeProfile Measure(RidgeBatch batch, double[][] labels, SolveControl control)
    {
        using var scope = NewDisposeScope();
        var tuner = new RidgeTuner(batch, labels);
        var solver = new RidgeSolver(batch, loss: null, tuner._columns, control.Meter);

        // A task's own weights enlarge the kernel, and so its rounding.
        int steps = 1 + (int)Math.Round(Math.Log10(Strongest / (Weakest * (1 + batch.PerTaskWeights))));
        List<RidgePoint[]> points = [];
        foreach (
            RidgePoint[] point in batch.Plan.Method == RidgeMethod.Iterative
                ? tuner.Iteratively(solver, steps, control)
                : tuner.Exactly(solver, steps, control)
        )
        {
            points.Add(point);
            if (!(point[0].Remainder >= Interpolated))
            {
                break;
            }
        }

        int rows = batch.RowWeights[0].Count(weight => weight > 0);
        return new([.. points], Math.Max(0, rows - (batch.Rows.HasIntercept ? 1 : 0)));
    }

    /// <summary>
    /// A probe's entries have a weighted square of 1. They follow the rows' values, and not their order.
    /// </summary>
    private static double[][] Probes(RidgeBatch batch)
    {
        double[] weights = batch.RowWeights[0];
        int[] rows = Array.FindAll(batch.Rows.SortedByValue, row => weights[row] > 0);
        int most = Math.Max(1, rows.Length);
        int count = Math.Min(most, Math.Max(FewestProbes, ProbeEntries / most));
        double[][] probes = [.. Enumerable.Range(0, count).Select(_ => new double[weights.Length])];
        var random = new Random(0);
        for (int rank = 0; rank < rows.Length; rank++)
        {
            probes[rank % count][rows[rank]] = ((2 * random.Next(2)) - 1) / Math.Sqrt(weights[rows[rank]]);
        }

        return probes;
    }

    private double[] Strengths(int step) => [.. Enumerable.Repeat(Strength(step), Columns)];

    private IEnumerable<RidgePoint[]> Exactly(RidgeSolver solver, int steps, SolveControl control)
    {
        Tensor gradients = _batch.Form.Correlate(_columns * _batch.Weights);
        double work = _batch.Plan.FactorizingWork + (_batch.Plan.StepWork(folds: 1, Columns) / 2);
        return Enumerable.Range(0, steps).Chunk(Wave).SelectMany(wave =>
        {
            control.Spend(wave.Length * work);
            return _batch.Rows.Compute.Map(wave, work, step =>
            {
                using var scope = NewDisposeScope();
                Tensor coefficients = solver.LeastSquares(Strengths(step))(gradients);
                return PointsAt(step, coefficients, _batch.Form.Predict(coefficients));
            });
        });
    }

    /// <summary>
    /// Fits each strength by conjugate gradients, and stops at the first that one run of them cannot solve.
    /// </summary>
    private IEnumerable<RidgePoint[]> Iteratively(RidgeSolver solver, int steps, SolveControl control)
    {
        using var start = new Slot<Tensor>();
        double least = 1;
        for (int step = 0; step < steps; step++)
        {
            using var scope = NewDisposeScope();
            SolveControl rough = control with
            {
                Tolerance = Accuracy * least,
                MaximumIterations = 1,
                Certifies = false,
            };
            RidgeSolution fit = solver.Solve(Strengths(step), start.Value, rough);
            if (step > 0 && !fit.Folds[0].Converged)
            {
                break;
            }

            RidgePoint[] points = PointsAt(step, start.Set(fit.Coefficients.DetachFromDisposeScope()), fit.Scores);
            least = points.Min(point => point.Total > 0 ? Math.Min(1, point.Total / point.Remainder) : 1);
            yield return points;
        }
    }

    private RidgePoint[] PointsAt(int step, Tensor coefficients, Tensor scores)
    {
        Tensor byRow = (_columns - scores).Squared().mul_(_batch.Weights);
        Tensor squares = byRow.sum(2);
        Tensor totals = coefficients.Squared().mul_(_batch.Form.Penalties(Strengths(step))).sum(2).AddInPlace(squares);
        Tensor remainders = totals.From(1, _outputs).unsqueeze(2);
        Tensor leftOut = _isInProbe.bmm(byRow.narrow(1, 0, _outputs).transpose(1, 2)).div_(remainders.Squared()).sum(1);
        Tensor sizes = _isInProbe.sum(2, keepdim: true);
        double[][] sums = TensorExtensions.Download(squares, totals, leftOut, (remainders * sizes).sum() / sizes.sum());
        return
        [
            .. sums[2].Select((error, output) => new RidgePoint(sums[0][output], sums[1][output], error, sums[3][0])),
        ];
    }
}
