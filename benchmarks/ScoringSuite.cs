namespace Benchmarks;

/// <summary>Scoring through a cursor, after a save and a load, beside ML.NET's own linear models.</summary>
internal static class ScoringSuite
{
    private const int Rows = 200_000;
    private const int Tasks = 6;

    public static void Run(Bench _) =>
        Terminal.PrintTable(
            "Scoring",
            ["Shape", "Features", "Ours (ns a row)", "Stock (ns a row)", "Ours / stock", "Bytes a row", "Stock's"],
            [.. ((int[])[240, 2343]).SelectMany(Measure)]
        );

    public static IEnumerable<TimedCase> TimedCases() =>
        ((string[])["Long", "Wide", "Classes"]).Select(shape => new TimedCase(
            "scoring, " + shape,
            () =>
            {
                Func<long> score = Scorers(240).First(pair => pair.Shape == shape).Ours;
                return () =>
                {
                    score();
                    return () => 0;
                };
            },
            Repeats: 9
        ));

    private static IEnumerable<string[]> Measure(int features) =>
        Scorers(features)
            .Select(pair =>
            {
                (long, double)[] runs = Bench.TimeInTurns(5, pair.Ours, pair.Stock);
                ((long bytes, double seconds), (long stockBytes, double stockSeconds)) = (runs[0], runs[1]);
                return new[]
                {
                    pair.Shape,
                    $"{features}",
                    $"{1e9 * seconds / Rows:F0}",
                    $"{1e9 * stockSeconds / Rows:F0}",
                    Bench.Ratio(seconds, stockSeconds),
                    $"{(double)bytes / Rows:F2}",
                    $"{(double)stockBytes / Rows:F2}",
                };
            });

    /// <summary>For each shape, a pass over all rows with our model and with a stock one.</summary>
    private static IEnumerable<(string Shape, Func<long> Ours, Func<long> Stock)> Scorers(int features)
    {
        var ml = Contexts.Create(0);
        var random = new Random(0);
        Row[] distinct = Numbers.Make(60, index => new Row(
            Numbers.Make(features, _ => random.NextSingle()),
            random.NextSingle(),
            index % Tasks,
            (uint)(index % Tasks) + 1,
            Numbers.Make(Tasks, _ => random.NextSingle())
        ));
        IDataView training = Views.Load(ml, distinct, features);
        IDataView data = Views.Load(ml, Numbers.Make(Rows, index => distinct[index % distinct.Length]), features);
        IEstimator<ITransformer> stockScalar = ml.Regression.Trainers.Sdca(
            l1Regularization: 0,
            maximumNumberOfIterations: 2
        );
        (string Shape, IEstimator<ITransformer> Ours, IEstimator<ITransformer> Stock)[] pairs =
        [
            (
                "Long",
                ml.Regression.Trainers.Lasso(taskColumnName: nameof(Row.Task), l1Regularization: 0.001),
                stockScalar
            ),
            (
                "Wide",
                ml.Regression.Trainers.Lasso(nameof(Row.Targets), l1Regularization: 0.001),
                ml.MulticlassClassification.Trainers.SdcaNonCalibrated(
                    nameof(Row.Class),
                    l1Regularization: 0,
                    maximumNumberOfIterations: 2
                )
            ),
            (
                "Classes",
                ml.MulticlassClassification.Trainers.Lasso(nameof(Row.Class), l1Regularization: 0.001),
                ml.MulticlassClassification.Trainers.SdcaMaximumEntropy(
                    nameof(Row.Class),
                    l1Regularization: 0,
                    maximumNumberOfIterations: 2
                )
            ),
        ];
        Func<long> Scorer(IEstimator<ITransformer> trainer)
        {
            using var file = new MemoryStream();
            ml.Model.Save(trainer.Fit(training), training.Schema, file);
            IDataView scored = ml.Model.Load(file, out _).Transform(data);
            return () =>
                scored.Schema["Score"].Type is VectorDataViewType
                    ? Drain<VBuffer<float>>(scored)
                    : Drain<float>(scored);
        }

        return pairs.Select(pair => (pair.Shape, Scorer(pair.Ours), Scorer(pair.Stock)));
    }

    /// <summary>Returns the bytes allocated after the first row.</summary>
    private static long Drain<TScore>(IDataView scored)
        where TScore : struct
    {
        using DataViewRowCursor cursor = scored.GetRowCursor([scored.Schema["Score"]]);
        ValueGetter<TScore> get = cursor.GetGetter<TScore>(scored.Schema["Score"]);
        TScore score = default;
        cursor.MoveNext();
        get(ref score);
        long before = GC.GetAllocatedBytesForCurrentThread();
        while (cursor.MoveNext())
        {
            get(ref score);
        }

        return GC.GetAllocatedBytesForCurrentThread() - before;
    }

    public sealed record Row(
        float[] Features,
        float Label,
        int Task,
        [property: KeyType(Tasks)] uint Class,
        [property: VectorType(Tasks)] float[] Targets
    );
}
