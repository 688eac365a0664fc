namespace Benchmarks;

/// <summary>
/// One split of a set with tasks. Three times, up to three tasks are left out of the fit and then added from their
/// usual training rows. A fit on all tasks is the yardstick.
/// </summary>
internal sealed class AfterFitTrial
{
    private const double Coverage = 0.9;
    private const int Rounds = 3;

    private readonly RealSet _set;
    private readonly MLContext _ml;
    private readonly int[] _test;
    private readonly ITransformer _whole;

    // What each way predicts for the test rows of the tasks that were left out.
    private readonly Dictionary<string, List<Outcome>> _outcomes = [];
    private readonly List<double> _seconds = [];
    private readonly List<double> _pooledLosses = [];

    public AfterFitTrial(RealSet set, int split)
    {
        (_set, _ml) = (set, Contexts.Create(split));
        int[] training = set.TrainingRows(split);
        _test = [.. Enumerable.Range(0, set.Tasks.Count).Except(training)];
        _whole = Train(training);
        int[] tasks = [.. set.Tasks.Distinct().Order()];
        for (int round = 0; round < Rounds; round++)
        {
            int[] left =
            [
                .. tasks
                    .Where((_, at) => at % Math.Min(tasks.Length, 10) == (round + split) % Math.Min(tasks.Length, 10))
                    .Take(3),
            ];
            int[] others = Array.FindAll(training, row => !left.Contains(set.Tasks[row]));
            ITransformer without = Train(others);
            foreach (int task in left)
            {
                int[] Own(int[] rows) => Array.FindAll(rows, row => set.Tasks[row] == task);
                Compare(without, Own(training), Own(_test));
            }

            if (!set.HasNumbers)
            {
                AddPooledLosses(others, Array.FindAll(_test, row => left.Contains(set.Tasks[row])));
            }
        }
    }

    public string Name => _set.Name;

    public (string, double)[] NewTasks() =>
        [
            .. _outcomes.Select(way => (way.Key, ErrorOf(way.Value))),
            ("Adapted / refit", ErrorOf(_outcomes["Adapted"]) / ErrorOf(_outcomes["Refit"])),
            ("Milliseconds", 1000 * _seconds.Average()),
        ];

    public (string, double)[] Intervals()
    {
        Outcome[] known = Score(_whole, _test);
        double Covered(IEnumerable<Outcome> rows) => rows.Average(row => row.IsCovered ? 1.0 : 0);
        double best = known.Select(row => Math.Abs(row.Miss)).Order().ElementAt((int)(Coverage * known.Length));
        return
        [
            ("Covered", Covered(known)),
            ("Width / best", _set.HasNumbers ? known.Average(row => row.Size) / (2 * best) : double.NaN),
            ("Classes in a set", _set.HasNumbers ? double.NaN : known.Average(row => row.Size)),
            ("Added tasks", Covered(_outcomes["Adapted"])),
            ("Unseen tasks", Covered(_outcomes["No update"])),
            ("Their log-loss", _set.HasNumbers ? double.NaN : _outcomes["No update"].Average(row => row.Miss)),
            ("Pooled logistic", _pooledLosses.DefaultIfEmpty(double.NaN).Average()),
        ];
    }

    public (string, double)[] Flags()
    {
        double Flagged(Func<float[], float[]>? distort) =>
            _ml
                .Model.AddNovelty(_whole)
                .Transform(_set.View(_ml, _test, distort))
                .GetColumn<float>("Novelty")
                .Average(novelty => novelty > 1 ? 1.0 : 0);
        return
        [
            ("Ordinary", Flagged(null)),
            ("Reversed", _set.IsLine ? Flagged(row => [.. Enumerable.Reverse(row)]) : double.NaN),
            ("Times 10", Flagged(row => Array.ConvertAll(row, value => 10 * value))),
            ("Times 100", Flagged(row => Array.ConvertAll(row, value => 100 * value))),
        ];
    }

    private ITransformer Train(int[] rows)
    {
        MultiTaskWassersteinOptions options = _set.Untuned();
        (options.ScoreUnseenTasks, options.IntervalCoverage) = (true, Coverage);
        return _set.Train(_ml, options, rows);
    }

    private void Compare(ITransformer without, int[] given, int[] test)
    {
        void Add(string way, IEnumerable<Outcome> outcomes) =>
            _outcomes[way] = [.. _outcomes.GetValueOrDefault(way, []), .. outcomes];

        (ITransformer adapted, double seconds) = Bench.Time(
            () => _ml.Model.Adapt(without, _set.View(_ml, given)),
            repeats: 2
        );
        _seconds.Add(seconds);
        Add("No update", Score(without, test));
        Add("An offset", WithOffset(Score(without, given), Score(without, test)));
        Add("Its rows alone", Score(Train(given), test));
        Add("Adapted", Score(adapted, test));
        Add("Refit", Score(_whole, test));
    }

    /// <summary>
    /// Numbers move by the mean residual. Odds are multiplied by how much too rarely each class is expected.
    /// </summary>
    private IEnumerable<Outcome> WithOffset(Outcome[] given, Outcome[] test)
    {
        double offset = given.Average(row => row.Miss);
        double[] factors = Numbers.Make(given[0].Chances.Length, index =>
            (given.Count(row => row.Truth == index) + 0.5) / (given.Sum(row => row.Chances[index]) + 0.5)
        );
        return test.Select(row =>
            _set.HasNumbers
                ? row with { Miss = row.Miss - offset }
                : row with { Chances = [.. row.Chances.Zip(factors, (chance, factor) => (float)(chance * factor))] }
        );
    }

    private void AddPooledLosses(int[] training, int[] test)
    {
        var pooled = _ml
            .Transforms.Conversion.MapValueToKey("Label")
            .Append(StockTrainers.Multiclass(_ml)[0].Trainer)
            .Fit(_set.View(_ml, training));
        double loss = _ml.MulticlassClassification.Evaluate(pooled.Transform(_set.View(_ml, test))).LogLoss;
        _pooledLosses.AddRange(Enumerable.Repeat(loss, test.Length));
    }

    /// <summary>The root mean squared error, or the share misclassified.</summary>
    private double ErrorOf(List<Outcome> rows) =>
        _set.HasNumbers
            ? Numbers.RootMeanSquare(rows.Select(row => row.Miss))
            : rows.Average(row => Array.IndexOf(row.Chances, row.Chances.Max()) == row.Truth ? 0.0 : 1);

    private Outcome[] Score(ITransformer model, int[] rows)
    {
        IDataView scored = model.Transform(_set.View(_ml, rows));
        T[] Column<T>(string name) => [.. scored.GetColumn<T>(name)];
        if (_set.HasNumbers)
        {
            (float[] labels, float[] scores) = (Column<float>("Label"), Column<float>("Score"));
            (float[] lows, float[] highs) = (Column<float>("ScoreLow"), Column<float>("ScoreHigh"));
            return Numbers.Make(rows.Length, at => new Outcome(
                labels[at] - scores[at],
                lows[at] <= labels[at] && labels[at] <= highs[at],
                highs[at] - lows[at],
                [],
                0
            ));
        }

        float[][] chances = _set.IsBinary
            ? Array.ConvertAll(Column<float>("Probability"), yes => new[] { 1 - yes, yes })
            : Column<float[]>("Score");
        int[] truths = _set.IsBinary
            ? Array.ConvertAll(Column<bool>("Label"), Convert.ToInt32)
            : Array.ConvertAll(Column<uint>("Label"), key => (int)key - 1);
        bool[][] sets = Column<bool[]>("PredictedSet");
        return Numbers.Make(rows.Length, at =>
            new Outcome(
                -Math.Log(Math.Max(1e-15, chances[at].ElementAtOrDefault(truths[at]))),
                sets[at].ElementAtOrDefault(truths[at]),
                sets[at].Count(isIn => isIn),
                chances[at],
                truths[at]
            )
        );
    }

    /// <param name="Miss">The residual, or the log-loss.</param>
    /// <param name="IsCovered">Whether the interval or the set holds the label.</param>
    /// <param name="Size">Of that interval or set.</param>
    /// <param name="Chances">Of each class.</param>
    /// <param name="Truth">The index of the true one.</param>
    private sealed record Outcome(double Miss, bool IsCovered, double Size, float[] Chances, int Truth);
}
