namespace Mtw.Tests;

/// <summary>
/// Every model under every loss, with a background and without, against the conditions of an optimum.
/// </summary>
public class LossOptimalityTests
{
    private const double Strength = 0.03;
    private const int Features = LabelledProblem.Features;

    public static TheoryData<MultiTaskModelKind, string, MultiTaskLoss> All
    {
        get
        {
            var all = new TheoryData<MultiTaskModelKind, string, MultiTaskLoss>();
            foreach (MultiTaskModelKind kind in Setup.PenalizedKinds)
            {
                all.Add(kind, "classes", MultiTaskLoss.Multinomial);
                all.Add(kind, "classes", MultiTaskLoss.Logistic);
                all.Add(kind, "binary", MultiTaskLoss.Logistic);
                all.Add(kind, "binary", MultiTaskLoss.Squared);
                all.Add(kind, "wide", MultiTaskLoss.Squared);
                all.Add(kind, "long", MultiTaskLoss.Squared);
                all.Add(kind, "wide with gaps", MultiTaskLoss.Squared);
                all.Add(kind, "wide by task", MultiTaskLoss.Squared);
                all.Add(kind, "wide by task with gaps", MultiTaskLoss.Squared);
                all.Add(kind, "classes by task", MultiTaskLoss.Multinomial);
                all.Add(kind, "classes by task", MultiTaskLoss.Logistic);
                all.Add(kind, "classes by task", MultiTaskLoss.Squared);
            }

            return all;
        }
    }

    [Theory]
    [MemberData(nameof(All))]
    public void TheModelsOwnConditionsHold(MultiTaskModelKind kind, string data, MultiTaskLoss loss)
    {
        foreach (
            (int rows, bool intercept, bool tensorPath) in new[]
            {
                (18, true, false),
                (120, true, true),
                (60, false, false),
            }
        )
        {
            var problem = new LabelledProblem(rows, data, rows);
            MultiTaskOptions options = Setup.OptionsFor(kind, Strength, LabelledProblem.Metric);
            (options.Loss, options.FitIntercept, options.ForceTensorOperations) = (loss, intercept, tensorPath);
            options.EnforceNonNegativity = kind == MultiTaskModelKind.MultiTaskWasserstein || rows == 60;
            MultiTaskModelParameters model = problem.Fit(
                options,
                kind == MultiTaskModelKind.MultiTaskWasserstein ? 1e-14 : 1e-12
            );
            double[][] slopes = problem.Slopes(model, loss);
            Assert.All(slopes, own => Assert.InRange(intercept ? own[^1] : 0, -1e-9, 1e-9));
            CheckSparsePart(model, Array.ConvertAll(slopes, own => own[..^1]), options.EnforceNonNegativity);
        }
    }

    [Theory]
    [MemberData(nameof(All))]
    public void WithABackgroundBothPartsAreOptimal(MultiTaskModelKind kind, string data, MultiTaskLoss loss)
    {
        const double Own = 2;
        const double Common = 3;
        const double Bias = 0.1;
        const double Smoothing = 0.2;

        // The kinds take turns at the two pairs of sizes, so each data and loss meets all four.
        // The multi-level Lasso is dozens of Lassos, so it takes only the smallest.
        (int first, int count) = kind == MultiTaskModelKind.MultiLevelLasso ? (0, 1) : (2 * ((int)kind % 2), 2);
        foreach (
            (int rows, bool pooled, bool tensorPath) in new[]
            {
                (15, false, false),
                (90, true, false),
                (18, true, true),
                (90, false, false),
            }[first..(first + count)]
        )
        {
            var problem = new LabelledProblem(rows, data, rows);
            MultiTaskOptions options = Setup.OptionsFor(kind, Strength, LabelledProblem.Metric);
            (options.BackgroundMetric, options.ForceTensorOperations) = (LabelledProblem.Metric, tensorPath);
            options.Candidates =
            [
                new()
                {
                    Loss = loss,
                    BackgroundRegularization = Own,
                    BackgroundSmoothing = Smoothing,
                    CommonBackgroundRegularization = pooled ? Common : null,
                    BiasRegularization = pooled ? Bias : null,
                },
            ];
            options.ForceTensorOperations &= kind != MultiTaskModelKind.MultiLevelLasso;
            MultiTaskModelParameters model = problem.Fit(
                options,
                kind == MultiTaskModelKind.MultiTaskWasserstein ? 1e-14 : 1e-12
            );
            double[][] slopes = problem.Slopes(model, loss);

            // Under pooling the features are centred on one point, where a task's bias is its score.
            double[] totals = Numbers.Make(problem.Responses, task =>
                problem.RowsOf(task).Sum(row => (double)row.Weight)
            );
            Func<LabelledProblem.Example, bool>[] ofTasks = data is "classes" or "wide" or "wide with gaps"
                ? [_ => true]
                : Numbers.Make<Func<LabelledProblem.Example, bool>>(LabelledProblem.Tasks, task =>
                    row => row.Task == task
                );
            double[] center = Numbers.Make(Features, feature =>
                ofTasks.Select(problem.Rows.Where).Average(own =>
                    own.Sum(row => (double)row.Weight * row.Features[feature]) / own.Sum(row => row.Weight)
                )
            );
            IEnumerable<T> Peers<T>(T[] all, int response) =>
                all.Where((_, other) => other % problem.Outputs == response % problem.Outputs);

            double[][] centered = Array.ConvertAll(slopes, own =>
                Numbers.Make(Features, feature => own[feature] - (center[feature] * own[^1]))
            );
            double[] sizes = Array.ConvertAll(totals, total => pooled ? total / totals.Average() : 1);
            for (int task = 0; task < slopes.Length; task++)
            {
                double[] gradient = Numbers.Make(Features, feature =>
                    (centered[task][feature] * sizes[task] / Own)
                    + (pooled ? Peers(centered, task).Sum(own => own[feature]) / Common : 0)
                );
                Close.Absolute(
                    TimesCovariance(gradient, Smoothing),
                    model.ByResponse(model.GetBackgroundWeights)(task),
                    1e-6
                );
            }

            // Each bias is the common one plus its slope over its strength.
            double[] commonBiases = Numbers.Make(slopes.Length, task =>
                model.Biases[task]
                + center.Zip(model.ByResponse(model.GetWeights)(task), (x, weight) => x * weight).Sum()
                - (slopes[task][^1] * sizes[task] / Bias)
            );
            if (loss == MultiTaskLoss.Multinomial && problem.Outputs > 1)
            {
                // Only the differences within a task count, and the model reports them around 0.
                commonBiases =
                [
                    .. commonBiases.Chunk(problem.Outputs).SelectMany(own => own.Select(bias => bias - own.Average())),
                ];
            }

            Assert.All(Enumerable.Range(0, problem.Outputs), output =>
                Assert.InRange(
                    pooled
                        ? Peers(commonBiases, output).Max()
                            - Peers(commonBiases, output).Min()
                            + Math.Abs(Peers(slopes, output).Sum(own => own[^1]))
                        : slopes.Max(own => Math.Abs(own[^1])),
                    0,
                    1e-6
                )
            );
            Assert.Contains(
                Enumerable.Range(0, slopes.Length).SelectMany(model.ByResponse(model.GetSparseWeights)),
                weight => weight != 0
            );
            CheckSparsePart(model, centered, nonNegative: false);
        }
    }

    [Theory]
    [InlineData("classes", MultiTaskLoss.Multinomial, null)]
    [InlineData("binary", MultiTaskLoss.Logistic, null)]
    [InlineData("classes", MultiTaskLoss.Multinomial, 5.0)]
    [InlineData("long", MultiTaskLoss.Squared, 5.0)]
    [InlineData("classes by task", MultiTaskLoss.Multinomial, null)]
    [InlineData("wide by task with gaps", MultiTaskLoss.Squared, 5.0)]
    public void BothSolversOfSignedMtwAgree(string data, MultiTaskLoss loss, double? background)
    {
        var problem = new LabelledProblem(1, data, 90);
        MultiTaskModelParameters Fit(WassersteinSolver solver) =>
            problem.Fit(
                new MultiTaskWassersteinOptions
                {
                    GroundMetric = LabelledProblem.Metric,
                    Solver = solver,
                    Candidates =
                    [
                        new()
                        {
                            Loss = loss,
                            L1Regularization = 0.04,
                            TransportRegularization = 0.05,
                            EntropyRegularization = 0.15,
                            MarginalRegularization = 0.4,
                            BackgroundRegularization = background,
                        },
                    ],
                },
                1e-11
            );
        (MultiTaskModelParameters newton, MultiTaskModelParameters alternating) = (
            Fit(WassersteinSolver.DualNewton),
            Fit(WassersteinSolver.Alternating)
        );
        Close.Models(newton, alternating, 1e-4);
        Close.Absolute([newton.Summary.Objective], [alternating.Summary.Objective], 1e-9);
    }

    [Theory]
    [InlineData("classes", MultiTaskLoss.Multinomial)]
    [InlineData("classes", MultiTaskLoss.Logistic)]
    [InlineData("binary", MultiTaskLoss.Logistic)]
    [InlineData("classes by task", MultiTaskLoss.Multinomial)]
    public void EveryConvexModelConvergesOverWideRangesOfItsPenalties(string data, MultiTaskLoss loss)
    {
        for (int seed = 0; seed < 24; seed++)
        {
            var random = new Random(seed);
            double Draw(double low, double high) => low * Math.Pow(high / low, random.NextDouble());
            var problem = new LabelledProblem(seed, data, (int)Draw(10, 120));
            MultiTaskOptions options = (seed % 4) switch
            {
                0 => new LassoOptions
                {
                    L1Regularization = Draw(1e-4, 0.3),
                    PenaltyFactors = Numbers.Make(Features, _ => Draw(0.5, 2)),
                },
                1 => Setup.OptionsFor(
                    seed % 8 == 1 ? MultiTaskModelKind.GroupLasso : MultiTaskModelKind.DirtyModel,
                    Draw(1e-4, 0.3)
                ),
                _ => new MultiTaskWassersteinOptions
                {
                    GroundMetric = LabelledProblem.Metric,
                    L1Regularization = Draw(1e-3, 1),
                    TransportRegularization = Draw(1e-3, 1),
                    EntropyRegularization = Draw(0.01, 1),
                    MarginalRegularization = Draw(0.01, 10),
                },
            };
            options.Loss = loss;
            Assert.InRange(problem.Fit(options, 1e-8).Summary.DualityGap, 0, 1e-8);
        }
    }

    /// <summary>SᵀS times a vector, where S takes the kernel's weighted mean around each feature.</summary>
    private static double[] TimesCovariance(double[] vector, double smoothing)
    {
        double[][] blur = Numbers.Make(Features, target =>
            Numbers.Make(Features, source => Math.Exp(-LabelledProblem.Metric.GetCost(source, target) / smoothing))
        );
        double[] blurred = Array.ConvertAll(blur, line =>
            line.Zip(vector, (share, value) => share * value).Sum() / line.Sum()
        );
        return Numbers.Make(Features, source =>
            blur.Zip(blurred, (line, value) => line[source] / line.Sum() * value).Sum()
        );
    }

    private static void CheckSparsePart(MultiTaskModelParameters model, double[][] slopes, bool nonNegative)
    {
        const double Tolerance = 2e-4 * Strength;
        switch (model.Kind)
        {
            case MultiTaskModelKind.Lasso:
                Conditions.L1(
                    slopes,
                    model.ByResponse(model.GetSparseWeights),
                    (_, _) => Strength,
                    nonNegative,
                    Tolerance
                );
                break;
            case MultiTaskModelKind.GroupLasso:
                Conditions.Group(slopes, model.ByResponse(model.GetSparseWeights), Strength, nonNegative, Tolerance);
                break;
            case MultiTaskModelKind.DirtyModel:
                Conditions.L1(
                    slopes,
                    model.ByResponse(model.GetSpecificWeights),
                    (_, _) => Strength,
                    nonNegative,
                    Tolerance
                );
                Conditions.Group(
                    slopes,
                    model.ByResponse(model.GetCommonWeights),
                    1.3 * Strength,
                    nonNegative,
                    Tolerance
                );
                break;
            case MultiTaskModelKind.MultiLevelLasso:
                Conditions.L1(
                    slopes,
                    model.ByResponse(model.GetSparseWeights),
                    (_, feature) => Strength / (4 * model.GetCommonWeights(0, 0)[feature]),
                    nonNegative,
                    10 * Tolerance
                );
                break;
            case MultiTaskModelKind.MultiTaskWasserstein when nonNegative:
                Conditions.Transport(slopes, model, LabelledProblem.Metric, (_, _) => Strength, Tolerance);
                break;
            default:
                // Signed MTW does not report θ⁺ and θ⁻ apart, so its sparse part is checked against the other solver.
                Assert.InRange(model.Summary.DualityGap, 0, 1e-14);
                break;
        }
    }
}
