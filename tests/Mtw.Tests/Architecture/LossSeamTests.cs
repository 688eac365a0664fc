using static TorchSharp.torch;

namespace Mtw.Tests;

/// <summary>A loss that the library does not have works in every solver, with no change to any of them.</summary>
public class LossSeamTests
{
    public static TheoryData<int> Seeds => RandomProblem.Seeds;

    [Theory]
    [MemberData(nameof(Seeds))]
    public void CoordinateDescentMinimizesAnotherSmoothLoss(int seed)
    {
        // Rows are too few to be compressed, which only a squared loss allows.
        var random = new RandomProblem(seed, [5, 5], rows: 20);
        using PreparedProblem prepared = random.Prepare(tensorPath: seed == 0);
        using var solver = new CoordinateSolver(prepared.Problem);
        double strength = 0.1 * random.LargestL1;
        foreach (NormTerm penalty in (NormTerm[])[new L1Term(strength), new GroupTerm(strength)])
        {
            Solution solution = solver.Solve(new QuarticLossTerm(), penalty, null, new(1e-13));
            Assert.True(solution.Converged);
            double[][] weights = prepared.ToOriginalUnits(solution.Weights);
            Assert.Contains(solution.Weights, weight => weight != 0);
            if (penalty is L1Term)
            {
                Conditions.L1(
                    Correlations(random, weights),
                    task => weights[task],
                    (_, _) => strength,
                    false,
                    1e-5 * strength
                );
            }
            else
            {
                Conditions.Group(
                    Correlations(random, weights),
                    task => weights[task],
                    strength,
                    false,
                    1e-5 * strength
                );
            }
        }
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void BothSolversOfMtwAgreeOnAnotherSmoothLoss(int seed)
    {
        var random = new RandomProblem(seed, [4, 4], tasks: 3, rows: 20);
        using PreparedProblem prepared = random.Prepare();
        using var newton = new DualNewtonSolver(prepared.Problem, random.Metric.Costs);
        using var alternating = new Microsoft.ML.MultiTaskWasserstein.Solvers.Alternating.AlternatingSolver(
            prepared.Problem,
            random.Metric.Costs
        );
        var penalty = new TransportTerm(
            new(0.1 * random.LargestL1),
            0.1 * random.LargestL1,
            Entropy: 0.2,
            Marginal: 0.5,
            WeightUnit: 1
        );
        Solution first = newton.Solve(new QuarticLossTerm(), penalty, null, new(1e-13));
        Solution second = alternating.Solve(new QuarticLossTerm(), penalty, null, new(1e-11));
        Assert.True(first.Converged && second.Converged);
        Close.Relative(first.Weights, second.Weights, 1e-4);

        double[] squared = newton.Solve(new SquaredLossTerm(), penalty, null, new(1e-13)).Weights;
        Assert.InRange(
            first.Weights.Zip(squared, (a, b) => Math.Abs(a - b)).Max(),
            1e-2 * squared.Max(Math.Abs),
            double.MaxValue
        );
    }

    /// <summary>
    /// Xᵀν from the raw rows. The solvers see rows divided by √n, and ν is found from each residual by bisection.
    /// </summary>
    private static double[][] Correlations(RandomProblem random, double[][] weights) =>
        Numbers.Make(random.Tasks, task =>
        {
            float[][] design = random.Trial.Designs[task];
            double root = Math.Sqrt(design.Length);
            double[] dual = Array.ConvertAll(random.Residuals(task, weights[task]), residual =>
            {
                double low = -Math.Abs(residual);
                double high = Math.Abs(residual);
                for (int halving = 0; halving < 100; halving++)
                {
                    double middle = (low + high) / 2;
                    (low, high) =
                        middle + (QuarticLossTerm.Bend * Math.Pow(middle, 3)) < residual / root
                            ? (middle, high)
                            : (low, middle);
                }

                return low;
            });
            return Numbers.Make(design[0].Length, feature =>
                design.Zip(dual, (row, value) => row[feature] * value / root).Sum()
            );
        });

    /// <summary>
    /// The robust loss whose conjugate is <c>Σ ν² / 2 + b ν⁴ / 4 − νy</c>, so that a residual is <c>ν + b ν³</c>.
    /// </summary>
    private sealed record QuarticLossTerm : LossTerm
    {
        public const double Bend = 30;

        public override ILoss On(Problem problem) => new Loss(problem);

        private sealed class Diagonal(Tensor weights) : ILossHessian, IConjugateHessian
        {
            public Tensor Roots { get; } = weights.sqrt();

            public Tensor Multiply(Tensor direction) => direction * weights;

            public Tensor MultiplyWithinTasks(Tensor direction) => Multiply(direction);

            public Tensor Gram(IDesign design) => design.Gram(weights);

            public void AddProduct(Tensor direction, Tensor sum) => sum.AddInPlace(direction / weights);

            public Tensor Whiten(Tensor gradient) => gradient * Roots;

            public Tensor Unwhiten(Tensor whitened) => Whiten(whitened);
        }

        private sealed class Loss : TensorOwner, ILoss
        {
            private readonly Problem _problem;

            public Loss(Problem problem)
            {
                using var scope = NewDisposeScope();
                (_problem, CurvatureBounds) = (problem, Keep(problem.Compute.Empty(problem.Tasks, 1).Fill(1)));
                ValueAtZero = Values(zeros_like(problem.Targets)).Total();
            }

            public double ValueAtZero { get; }

            public bool SeparatesTasks => true;

            public bool MeetsItsBounds => false;

            public bool HasBoundedDual => false;

            public Tensor CurvatureBounds { get; }

            public Tensor Values(Tensor scores)
            {
                Tensor squares = DualAt(scores).Squared();
                return _problem.Rows.SumByTask(squares.Times(0.75 * Bend).AddInPlace(0.5).mul_(squares));
            }

            // The real root of the cubic, in its hyperbolic form.
            public Tensor DualAt(Tensor scores) =>
                (_problem.Targets - scores)
                    .MultiplyInPlace(1.5 * Math.Sqrt(3 * Bend))
                    .arcsinh_()
                    .MultiplyInPlace(1.0 / 3)
                    .sinh_()
                    .MultiplyInPlace(2 / Math.Sqrt(3 * Bend));

            public Tensor CorrelationsAtZero() => _problem.Design.Correlate(DualAt(zeros_like(_problem.Targets)));

            public ILossHessian HessianAt(Tensor scores) =>
                new Diagonal(ConjugateCurvature(DualAt(scores)).reciprocal_());

            public LossOffsets OffsetsAt(Tensor scores) => new(new double[_problem.Tasks]);

            public double Conjugate(Tensor dual) =>
                dual.Squared().Inner(dual.Squared().MultiplyInPlace(Bend / 4).AddInPlace(0.5))
                - dual.Inner(_problem.Targets);

            public Tensor ScoresAt(Tensor dual) =>
                (_problem.Targets - dual).AddProductInPlace(dual, dual.Squared(), -Bend);

            public IConjugateHessian ConjugateHessianAt(Tensor dual) =>
                new Diagonal(ConjugateCurvature(dual).reciprocal_());

            public Tensor Move(Tensor dual, Tensor direction, double step) => dual.Plus(direction, step);

            public double Gap(Tensor scores, Tensor dual) =>
                Math.Max(0, Values(scores).Total() + Conjugate(dual) + dual.Inner(scores));

            private static Tensor ConjugateCurvature(Tensor dual) =>
                dual.Squared().MultiplyInPlace(3 * Bend).AddInPlace(1.0);
        }
    }
}
