namespace Mtw.Tests;

/// <summary>A blend's ridges, on few rows and on many, against the conditions of their optimum.</summary>
public class RidgeTests
{
    private const int Features = LabelledProblem.Features;
    private const double Strength = 0.02;

    [Theory]
    [InlineData("wide", MultiTaskLoss.Squared)]
    [InlineData("wide with gaps", MultiTaskLoss.Squared)]
    [InlineData("long", MultiTaskLoss.Squared)]
    [InlineData("wide by task with gaps", MultiTaskLoss.Squared)]
    [InlineData("binary", MultiTaskLoss.Squared)]
    [InlineData("binary", MultiTaskLoss.Logistic)]
    [InlineData("classes", MultiTaskLoss.Logistic)]
    [InlineData("classes by task", MultiTaskLoss.Multinomial)]
    public void ARidgeIsAtItsOptimum(string data, MultiTaskLoss loss)
    {
        foreach (int rows in (int[])[16, 60, 900])
        {
            foreach ((bool smooth, bool intercept) in new[] { (false, true), (true, true), (true, false) })
            {
                var recipe = new RidgeRecipe
                {
                    View = smooth ? new(Standardized: true, FeatureView.Narrow) : new(),
                    PerTaskWeights = smooth ? 0.5 : 0,
                    PerTaskBias = 2,
                    Strengths = [Strength],
                    Loss = loss,
                };
                var problem = new LabelledProblem(rows, data, rows);
                Check(problem, recipe, intercept, Fit(problem, recipe, intercept, tensorPath: !intercept));
            }
        }
    }

    /// <summary>
    /// A search tunes λ on all labels, the held-out ones too. On pure noise that must not make a ridge look useful.
    /// Relevance that was learnt from all labels would make it look far better there.
    /// </summary>
    [Fact]
    public void StrengthsTunedOnAllLabelsFindNothingInNoise()
    {
        double BestRidgeOverNoFeatures(int seed)
        {
            var random = new Random(seed);
            float[] Noise(int count) => Numbers.Make(count, _ => (float)random.NextGaussian());
            Dataset data = new(
                FeatureCount: 200,
                Numbers.Make(50, _ => new FeatureRow(Noise(200), null)),
                Numbers.Make(50, _ => 1.0),
                [new([.. Enumerable.Range(0, 50)], [Noise(50)])],
                HasTaskColumn: false
            );
            using var search = new SearchBench(data, new LassoOptions { BackgroundMetric = GroundMetric.Grid(200) });
            SearchResult result = search.Blend(new());
            return result
                    .Table.Where(entry => entry.Row.Candidate is RidgeCandidate { Recipe.Rounds.Length: > 0 })
                    .Min(entry => entry.Row.Error) / result.WithoutFeatures.Error;
        }

        Assert.InRange(Numbers.Make(8, BestRidgeOverNoFeatures).Average(), 0.95, 1.2);
    }

    private static MultiTaskModelParameters Fit(
        LabelledProblem problem,
        RidgeRecipe recipe,
        bool intercept,
        bool tensorPath
    ) =>
        problem.Fit(
            new LassoOptions
            {
                BackgroundMetric = LabelledProblem.Metric,
                FitIntercept = intercept,
                ForceTensorOperations = tensorPath,
                Candidates =
                [
                    new() { L1Regularization = 100, Blend = new BlendText([new("", [1]) { Ridge = recipe }]).ToText() },
                ],
            },
            1e-14
        );

    /// <summary>At the optimum the weights are the prior's covariance times the gradients, over λ.</summary>
    private static void Check(
        LabelledProblem problem,
        RidgeRecipe recipe,
        bool intercept,
        MultiTaskModelParameters model
    )
    {
        double total = problem.Rows.Sum(row => row.Weight);
        double Mean(Func<float[], double> of) => problem.Rows.Sum(row => row.Weight * of(row.Features)) / total;
        double[] center = Numbers.Make(Features, feature => intercept ? Mean(x => x[feature]) : 0);
        double[][] view = Numbers.Make(Features, feature =>
        {
            double entropy = LabelledProblem.Metric.Costs.EntropyCovering(FeatureView.Narrow);
            double[] kernel = Numbers.Make(Features, other => recipe.View.Blur == 0 ? (other == feature ? 1 : 0)
                : LabelledProblem.Metric.Costs[other, feature] / entropy is var depth and <= 7 ? Math.Exp(-depth)
                : 0);
            return Numbers.Make(Features, other =>
                kernel[other]
                / kernel.Sum()
                / (recipe.View.Standardized ? Math.Sqrt(Mean(x => Math.Pow(x[other] - center[other], 2))) : 1)
            );
        });
        double[] Viewed(IEnumerable<double> x) => Array.ConvertAll(view, row => row.Zip(x, (a, b) => a * b).Sum());
        double length = Mean(x => Viewed(x.Zip(center, (a, b) => a - b)).Sum(z => z * z));

        double[][] gradients =
        [
            .. problem
                .Slopes(model, recipe.Loss!.Value)
                .Select(
                    (slopes, response) =>
                        Numbers.Make(Features + 1, feature =>
                            (slopes[feature] - (feature < Features ? center[feature] * slopes[^1] : 0))
                            * problem.RowsOf(response).Sum(row => row.Weight)
                            / total
                        )
                ),
        ];
        bool hasTasks = problem.TaskColumn is not null;
        double[][] PeersOf(int response) =>
            [
                .. gradients.Where(
                    (_, other) => hasTasks ? other % problem.Outputs == response % problem.Outputs : other == response
                ),
            ];

        double[] commonBiases = new double[problem.Responses];
        for (int response = 0; response < problem.Responses; response++)
        {
            double[] summed = Viewed(
                Numbers.Make(Features, feature =>
                    PeersOf(response).Sum(own => own[feature])
                    + (hasTasks ? recipe.PerTaskWeights * gradients[response][feature] : 0)
                )
            );
            IReadOnlyList<double> weights = model.ByResponse(model.GetWeights)(response);
            Close.Absolute(
                Numbers.Make(Features, feature =>
                    view.Zip(summed, (row, z) => row[feature] * z).Sum() / (Strength * length)
                ),
                weights,
                1e-5
            );
            Assert.InRange(intercept ? PeersOf(response).Sum(own => own[^1]) : 0, -1e-5, 1e-5);
            commonBiases[response] =
                model.Biases[response]
                + weights.Zip(center, (weight, x) => weight * x).Sum()
                - (intercept ? recipe.PerTaskBias * gradients[response][^1] / Strength : 0);
        }

        // The common bias is only nearly free, which leaves a gradient of 1e-6 times it. PerTaskBias / λ is 100.
        Close.Absolute(
            commonBiases.Select((own, response) => hasTasks ? commonBiases[response % problem.Outputs] : own),
            commonBiases,
            2e-4
        );
    }
}
