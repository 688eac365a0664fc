using Microsoft.ML.MultiTaskWasserstein.Preprocessing;

namespace Microsoft.ML.MultiTaskWasserstein.CrossValidation;

/// <summary>
/// An assignment of rows to folds. It depends on the seed and on the rows' values, not on their order or units. Rows
/// that would give each other away are one unit, and a unit is held out whole.
/// </summary>
/// <param name="Data">
/// The rows. Copies are merged into one row, and a row that counts independent observations is split between folds.
/// </param>
/// <param name="FoldOfRow">Each row's fold from 0, or −1 if it is never held out.</param>
/// <param name="UnitOfRow">A number for each row's unit.</param>
/// <param name="RowsAreIndependent">Whether leaving out a single row says how a new one would do.</param>
internal sealed record Folds(Dataset Data, int[] FoldOfRow, int[] UnitOfRow, bool RowsAreIndependent)
{
    /// <summary>
    /// With fewer distinct rows than this for each fold, holding one out would leave a hole in what is known.
    /// </summary>
    private const int FewestDistinctRows = 4;

    /// <summary>Counted rows are cut into no more than about so many observations.</summary>
    private const int MostObservations = 200_000;

    /// <summary>For each row that was assigned, the row of <see cref="Data"/> that stands for it.</summary>
    public int[] StandIns { get; private init; } = [];

    /// <summary>0 if there are too few units for two folds.</summary>
    public int Count => FoldOfRow.Max() is int last and > 0 ? last + 1 : 0;

    /// <param name="classes">For each row, its class or Boolean answer; null for numbers.</param>
    /// <param name="keys">For each row, its sampling key or 0 if it has none; null if there are no keys.</param>
    /// <param name="count">The most folds.</param>
    /// <param name="seed">Seeds the shuffle.</param>
    public static Folds Assign(Dataset data, int[]? classes, uint[]? keys, int count, int seed)
    {
        var order = new RowOrder(data);
        var assignment = new FoldAssignment(data, classes, count, seed);
        Folds Of(Dataset rows, int[][] units, int[] standIns)
        {
            int[] foldOfUnit = assignment.Of(units);
            var folds = new Folds(
                rows,
                [.. Enumerable.Repeat(-1, data.Weights.Length)],
                new int[data.Weights.Length],
                Array.TrueForAll(units, unit => unit.Length == 1)
            )
            {
                StandIns = standIns,
            };
            for (int unit = 0; unit < units.Length; unit++)
            {
                Array.ForEach(units[unit], row =>
                    (folds.FoldOfRow[row], folds.UnitOfRow[row]) = (foldOfUnit[unit], unit)
                );
            }

            return folds;
        }

        int[][] equal = [.. order.Patterns.SelectMany(runs => runs)];
        IEnumerable<int> sorted = equal.SelectMany(rows => rows);
        if (keys is not null)
        {
            return Of(
                data,
                [.. sorted.GroupBy(row => keys[row] == 0 ? -1L - row : keys[row], (_, rows) => rows.ToArray())],
                [.. Enumerable.Range(0, data.Weights.Length)]
            );
        }

        int[] firstCopies = new int[data.Weights.Length];
        Array.ForEach(equal, rows => Array.ForEach(rows, row => firstCopies[row] = rows[0]));

        // A whole-number weight counts so many observations. Other weights are only proportions, so they say nothing of
        // how many observations a class's only row stands for.
        bool areCounts = Array.TrueForAll(data.Weights, double.IsInteger);
        double CountOf(int[] rows) => areCounts ? rows.Sum(row => data.Weights[row]) : rows.Length;
        bool hasRepeats = order.Patterns.Length < data.Weights.Length;
        bool areShares = !areCounts && classes is not null && equal.Length == data.Weights.Length;
        if (!hasRepeats || areShares || (order.RepeatsAreCopies(CountOf) && equal.Length >= FewestDistinctRows * count))
        {
            return Of(
                order.Merged(),
                Array.ConvertAll(order.Patterns, runs => Array.ConvertAll(runs, rows => rows[0])),
                firstCopies
            );
        }

        return OfObservations(data, equal, firstCopies, CountOf, assignment, count);
    }

    /// <summary>How many folds, from the first on, hold about so many rows. All do if there are fewer.</summary>
    public int CountHolding(int rows) =>
        (int)Math.Min(Count, Math.Ceiling((double)rows * Count / FoldOfRow.Count(fold => fold >= 0)));

    public Dataset Training(int fold) => Data.Keeping(row => FoldOfRow[row] != fold);

    public Dataset HeldOut(int fold) => Data.Keeping(row => FoldOfRow[row] == fold).Compacted();

    /// <summary>
    /// Where repeats are independent observations, each is a unit, whether it was written out or counted by a weight.
    /// Those of equal rows that fall in one fold become one row again.
    /// </summary>
    private static Folds OfObservations(
        Dataset data,
        int[][] equal,
        int[] firstCopies,
        Func<int[], double> countOf,
        FoldAssignment assignment,
        int count
    )
    {
        int most = Math.Max(count, MostObservations / equal.Length);
        (int Row, double Weight)[] observations =
        [
            .. from rows in equal
            let pieces = (int)Math.Min(most, countOf(rows))
            from piece in Enumerable.Repeat((rows[0], rows.Sum(row => data.Weights[row]) / pieces), pieces)
            select piece,
        ];
        int[] foldOf = assignment.Of(Array.ConvertAll(observations, piece => new[] { piece.Row }));
        (int Row, int Fold, double Weight)[] merged =
        [
            .. observations
                .Select((piece, index) => (piece.Row, Fold: foldOf[index], piece.Weight))
                .GroupBy(piece => (piece.Row, piece.Fold))
                .Select(same => (same.Key.Row, same.Key.Fold, same.Sum(piece => piece.Weight))),
        ];
        ILookup<int, int> piecesOf = Enumerable.Range(0, merged.Length).ToLookup(piece => merged[piece].Row);
        return new(
            data.Split(Array.ConvertAll(merged, piece => (piece.Row, piece.Weight))),
            Array.ConvertAll(merged, piece => piece.Fold),
            [.. Enumerable.Range(0, merged.Length)],
            RowsAreIndependent: merged.Length == observations.Length
        )
        {
            StandIns = Array.ConvertAll(firstCopies, row => piecesOf[row].First()),
        };
    }
}
