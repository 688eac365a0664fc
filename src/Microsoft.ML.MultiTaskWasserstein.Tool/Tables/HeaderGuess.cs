namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>Tells a table's header lines from its first rows, by how unlike the other rows they are.</summary>
internal sealed class HeaderGuess
{
    private const int SampledRows = 200;
    private const int SampledColumns = 400;

    private readonly TableOptions _options;
    private readonly string[] _line;
    private readonly string[][] _rest;

    // The columns that mostly hold numbers below the line, and those of them in which the line has one.
    private readonly int[] _numeric;
    private readonly int[] _numbered;

    private HeaderGuess(IEnumerable<string[]> rows, int width, TableOptions options)
    {
        _options = options;
        _line = rows.First();
        _rest = [.. rows.Skip(1).Take(SampledRows)];
        _numeric =
        [
            .. Enumerable
                .Range(0, width)
                .Where(column => _rest.Count(row => IsValue(row[column])) > _rest.Count(row => IsText(row[column]))),
        ];
        _numbered = Array.FindAll(_numeric, column => DelimitedText.IsNumber(_line[column]));
    }

    private int Texts => _numeric.Count(column => IsText(_line[column]));

    /// <summary>How many of the first rows are header: names, and then perhaps units.</summary>
    public static int Count(TextRow[] all, int width, TableOptions options)
    {
        // A first line with every name that is expected needs no other sign.
        bool hasWanted =
            options.Wanted.Length > 0
            && !options.Wanted.Select(DelimitedText.ValueOf).Except(all[0].Cells.Select(DelimitedText.ValueOf)).Any();

        // The ends of a very long line say as much as all of it.
        int[] columns =
        [
            .. Enumerable.Range(0, width).Where(column => Math.Min(column, width - 1 - column) < SampledColumns / 2),
        ];
        string[][] rows =
        [
            .. all.Take(2 * SampledRows).Select(row => Array.ConvertAll(columns, column => row[column].ToString())),
        ];
        int count = hasWanted || new HeaderGuess(rows, columns.Length, options).HoldsNames() ? 1 : 0;
        while (
            count > 0
            && count < rows.Length - 1
            && new HeaderGuess(rows.Skip(count), columns.Length, options).HoldsUnits()
        )
        {
            count++;
        }

        return count;
    }

    private static bool IsValue(string cell) => DelimitedText.IsNumber(cell) || bool.TryParse(cell, out _);

    private bool IsText(string cell) => !_options.IsMissing(cell) && !IsValue(cell);

    /// <summary>
    /// Names are expected ones, or text over numbers, or numbers that count along the line as wavelengths do.
    /// </summary>
    private bool HoldsNames()
    {
        string[] expected = [.. _options.Wanted.Intersect(_line, StringComparer.OrdinalIgnoreCase)];
        bool othersCount = 4 * _rest.Count(Counts) > _rest.Length;
        bool isIndex =
            _numbered.Length > 3
            && _numbered
                .Select(column => DelimitedText.Parse(_line[column]))
                .SequenceEqual(Numbers.Make(_numbered.Length, index => (double)index));
        return Array.Exists(expected, IsText)
            || (expected.Length > 2 && 2 * expected.Length > _options.Wanted.Length)
            || (_numeric.Length == 0 ? !_line.Any(IsValue) : 2 * Texts >= _numeric.Length && Texts > 0)
            || (Counts(_line) && (Texts > 0 || isIndex || IsFarOff() || (_numbered.Length > 7 && !othersCount)));
    }

    private bool HoldsUnits() =>
        (Texts > 0 && !_numeric.Any(column => IsValue(_line[column])) && _numeric.Length > 1)
        || (Counts(_line) && IsFarOff());

    /// <summary>Whether at least three numbers only rise or only fall along a row, and nearly all differ.</summary>
    private bool Counts(string[] row)
    {
        double[] values = [.. _numbered.Select(column => DelimitedText.Parse(row[column])).Where(double.IsFinite)];
        int[] steps = [.. values.Zip(values.Skip(1), (first, next) => Math.Sign(next - first))];
        return steps.Length > 1
            && !(steps.Contains(1) && steps.Contains(-1))
            && 4 * Math.Abs(steps.Sum()) > 3 * steps.Length;
    }

    /// <summary>Whether most of the line's numbers lie many times their column's spread outside it.</summary>
    private bool IsFarOff() =>
        _rest.Length > 4
        && 2
            * _numbered.Count(column =>
            {
                double[] sorted =
                [
                    .. _rest
                        .Select(row => DelimitedText.Parse(row[column]))
                        .Where(double.IsFinite)
                        .DefaultIfEmpty()
                        .Order(),
                ];
                (double low, double high) = (sorted[sorted.Length / 4], sorted[sorted.Length * 3 / 4]);
                return high > low && Math.Abs(DelimitedText.Parse(_line[column]) - low) > 30 * (high - low);
            })
            > _numbered.Length;
}
