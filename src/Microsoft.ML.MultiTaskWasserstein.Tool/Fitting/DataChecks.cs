using System.Text;
using System.Text.RegularExpressions;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>Warnings of what would make a model, or its error, misleading. They change no value.</summary>
internal static partial class DataChecks
{
    private const int MostWarningsOfAKind = 5;
    private const int FewestRows = 12;

    public static IEnumerable<string> Of(UserData data)
    {
        Table table = data.Table;
        (Table Source, int Column)[] numeric =
        [
            .. (data.Labels.Classes is null ? data.Labels.Columns : [])
                .Where(column => data.Labels.Source.IsNumber(data.Rows[0], column))
                .Select(column => (data.Labels.Source, column)),
            .. data.NumericColumns.Select(column => (table, column)),
        ];
        string[] ofValues = [.. numeric.SelectMany(one => OfValues(one.Source, one.Column, data.Rows))];
        return
        [
            .. ofValues.Take(MostWarningsOfAKind),
            .. ofValues
                .Skip(MostWarningsOfAKind)
                .Take(1)
                .Select(_ => $"{ofValues.Length - MostWarningsOfAKind} more columns have such values."),
            .. data
                .Inputs.Where(input => input.Kind == ColumnKind.Categories)
                .SelectMany(input => LookAlikes(input.Name, table.Categories(input.Columns[0]))),
            .. LookAlikes(data.Labels.Names[0], data.Labels.Classes ?? []),
            .. data.TimeColumn is null ? OfOrder(data) : [],
        ];
    }

    private static IEnumerable<string> OfValues(Table table, int column, int[] rows)
    {
        double[] sorted = Array.FindAll(Array.ConvertAll(rows, row => table.Number(row, column)), double.IsFinite);
        if (sorted.Length < FewestRows)
        {
            yield break;
        }

        Array.Sort(sorted);
        foreach (double end in (double[])[sorted[0], sorted[^1]])
        {
            // A value of nines is a sentinel if it lies beyond the others by their whole range; any other, by ten.
            double[] others = Array.FindAll(sorted, value => value != end);
            double range = others.Length > 0 ? others[^1] - others[0] : 0;
            double gap = range > 0 ? Math.Max(others[0] - end, end - others[^1]) : 0;
            if (2 * others.Length > sorted.Length && gap > range && (gap > 10 * range || Nines().IsMatch($"{end}")))
            {
                string lines = table.Locate(Array.FindAll(rows, row => table.Number(row, column) == end));
                yield return $"'{table.Names[column]}' is {end} on {lines}, far from "
                    + $"its other values, {others[0]:G4} to {others[^1]:G4}. If that marks a missing value, pass "
                    + $"--missing {end}. If it is a slip, correct it.";
            }
        }

        double rounding = sorted.Max(value => Math.Abs(value - (float)value));
        if (rounding > 0.01 * (sorted[^1] - sorted[0]) && sorted[^1] > sorted[0])
        {
            yield return $"'{table.Names[column]}' has more digits than the 7 that a model keeps, so its differences "
                + $"are lost in rounding. Subtract {sorted[0]} from it, here and in new files.";
        }
    }

    /// <summary>They are not merged, since the saved model takes the file's text as it is.</summary>
    private static IEnumerable<string> LookAlikes(string column, string[] values) =>
        values
            .Distinct()
            .GroupBy(value => value.Normalize(NormalizationForm.FormKC).TrimEnd('.').ToUpperInvariant())
            .Where(spellings => spellings.Count() > 1)
            .Take(1)
            .Select(alike =>
                $"{Terminal.List(alike)} in '{column}' count as different. If they are one, spell them alike."
            );

    /// <summary>
    /// Whether each row resembles the one before it, within its task and class and across groups: by the correlation of
    /// a label, or the mean one of the features. A file that is sorted by its label does so harmlessly.
    /// </summary>
    private static IEnumerable<string> OfOrder(UserData data)
    {
        const int MostColumns = 100;
        int[][] series =
        [
            .. data
                .Rows.DistinctBy(data.GroupOf)
                .GroupBy(row => (data.TaskOf(row), data.Labels.Classes?[row]))
                .Select(rows => rows.ToArray()),
        ];
        int pairs = series.Sum(rows => rows.Length - 1);
        double Correlation(Func<int, double> valueOf)
        {
            (double products, double squares) = (0, 0);
            foreach (
                double[] values in series.Select(rows =>
                    rows.Select(valueOf).Where(double.IsFinite).DefaultIfEmpty().ToArray()
                )
            )
            {
                double mean = values.Average();
                products += values.Zip(values.Skip(1), (first, next) => (first - mean) * (next - mean)).Sum();
                squares += values.Sum(value => (value - mean) * (value - mean));
            }

            return squares > 0 ? products / squares : 0;
        }

        float[][]? labels = data.Labels.Values;
        bool IsSorted(int[] rows) =>
            rows.Zip(rows.Skip(1), (first, next) => labels![first][0].CompareTo(labels[next][0]))
                .Where(step => step != 0)
                .Distinct()
                .Count() < 2;
        double ofFeatures = data
            .NumericColumns.Where((_, index) => index % (1 + (data.NumericColumns.Length / MostColumns)) == 0)
            .Select(column => Correlation(row => data.Table.Number(row, column)))
            .DefaultIfEmpty()
            .Average();
        double strongest = Math.Max(ofFeatures, labels is null ? 0 : Correlation(row => labels[row][0]));
        if (strongest > Math.Max(0.5, 3.5 / Math.Sqrt(pairs)) && (labels is null || !series.All(IsSorted)))
        {
            yield return $"Neighbouring rows resemble each other, with a correlation of {strongest:F2}, so shuffled "
                + "folds give too low an error. Pass --time with a column of dates or numbers, or --group.";
        }
    }

    [GeneratedRegex(@"^-?9+(\.9+)?$")]
    private static partial Regex Nines();
}
