namespace Benchmarks;

/// <summary>A generated MTW problem of any size, at the paper's ε and γ.</summary>
/// <param name="Kind">grid, mesh or classes.</param>
/// <param name="Features">Rounded to a square for a grid or a mesh. Classes always have 240.</param>
/// <param name="Tasks">Tasks or classes.</param>
/// <param name="Rows">Of each task.</param>
/// <param name="Threads">0 for the default.</param>
internal sealed record Workload(string Kind, int Features, int Tasks, int Rows, int Threads = 0)
{
    /// <summary>A small fit of the same kind comes first, to load libtorch and compile the code.</summary>
    public TimedCase AsCase() => new($"{Kind}, {Features} features, {Tasks} tasks, {Rows} rows", () =>
        {
            (this with { Features = 100, Tasks = 2, Rows = 30 }).Prepare()();
            Func<MultiTaskTransformer> fit = Prepare();
            return () => TimedCase.Steps(fit());
        });

    /// <summary>Builds the data and the geometry, and returns the fit to be timed.</summary>
    public Func<MultiTaskTransformer> Prepare()
    {
        var ml = Contexts.Create(0);
        (IDataView data, GroundMetric metric, double transport, double l1) = Kind switch
        {
            "grid" => Grid(ml),
            "mesh" => Cortex(ml),
            _ => Classes(ml),
        };
        var options = new MultiTaskWassersteinOptions
        {
            GroundMetric = metric,
            TaskColumnName = Kind == "classes" ? null : "Task",
            NumberOfThreads = Threads > 0 ? Threads : null,
        };
        MultiTaskTrainer trainer =
            Kind == "classes"
                ? new MultiTaskClassificationTrainer(ml, options)
                : new MultiTaskRegressionTrainer(ml, options);
        double largest = trainer.GetLargestPenalties(data).L1Regularization!.Value;
        return () =>
            trainer.FitPath(
                data,
                [new() { TransportRegularization = transport * largest, L1Regularization = l1 * largest }]
            )[0];
    }

    /// <summary>
    /// Gaussian designs, and four bright pixels of which two are moved by up to 2 along each axis in each task.
    /// </summary>
    private (IDataView, GroundMetric, double, double) Grid(MLContext ml)
    {
        var random = new Random(0);
        int side = (int)Math.Round(Math.Sqrt(Features));
        float[][][] designs = Numbers.Make(Tasks, _ =>
            Numbers.Make(Rows, _ => Numbers.Make(side * side, _ => (float)random.NextGaussian()))
        );
        int[] centers = Numbers.Make(4, _ => (random.Next(2, side - 2) * side) + random.Next(2, side - 2));
        double[][] truth = Numbers.Make(Tasks, _ =>
        {
            int[] pixels =
            [
                .. centers.Select(
                    (center, source) => source < 2 ? center : center + (random.Next(-2, 3) * side) + random.Next(-2, 3)
                ),
            ];
            return Numbers.Make(side * side, pixel => pixels.Contains(pixel) ? 20 + (10 * random.NextDouble()) : 0);
        });
        return (Trial.Observe(designs, truth, 3, random).ToView(ml), GroundMetric.Grid(side, side), 0.3, 0.1);
    }

    private (IDataView, GroundMetric, double, double) Cortex(MLContext ml)
    {
        Cohort cohort = SimulatedCohort.Create(Features, Tasks, Rows);
        return (
            new SourceSimulation(Tasks, 5, 2).Draw(cohort, seed: 0).ToView(ml),
            cohort.Mesh.ToMetric(),
            0.03,
            0.015
        );
    }

    /// <summary>Each class is a random image under heavy noise.</summary>
    private (IDataView, GroundMetric, double, double) Classes(MLContext ml)
    {
        var random = new Random(0);
        double[][] means = Numbers.Make(Tasks, _ => Numbers.Make(240, _ => random.NextGaussian()));
        IDataView images = Views.Load(
            ml,
            Numbers.Make(Rows, row => new Digit(
                Array.ConvertAll(means[row % Tasks], mean => (float)(mean + (3 * random.NextGaussian()))),
                $"{row % Tasks}"
            )),
            240
        );
        return (
            ml.Transforms.Conversion.MapValueToKey("Label").Fit(images).Transform(images),
            GroundMetric.Grid(16, 15),
            0.3,
            0.1
        );
    }
}
