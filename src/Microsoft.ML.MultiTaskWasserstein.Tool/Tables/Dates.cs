using System.Globalization;
using System.Text.RegularExpressions;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>
/// Dates as people write them: 2024-03-01, 01.03.2024, 3/1/24 or 1-Mar-2024, perhaps with a time of day.
/// </summary>
internal static partial class Dates
{
    // The year first, then the day first, then the month first.
    private static readonly string[][] Orders =
    [
        ["yyyy-M-d"],
        ["d-M-yyyy", "d-M-yy", "d-MMM-yyyy", "d-MMM-yy"],
        ["M-d-yyyy", "M-d-yy"],
    ];

    public static bool IsDate(string cell) => Orders.Any(order => Parse(cell, order) is not null);

    /// <summary>
    /// A column's values in an order of time: numbers, or dates. Where the day and the month could be either way round,
    /// the reading that spans the shortest time is taken, since the other scatters each month over a year.
    /// </summary>
    public static double[] Times(Table table, int column, int[] rows)
    {
        if (rows.All(row => table.IsNumber(row, column)))
        {
            return Array.ConvertAll(rows, row => table.Number(row, column));
        }

        double?[] best = Orders
            .Select(order => Array.ConvertAll(rows, row => Parse(table.Cell(row, column), order)))
            .MinBy(times => (times.Count(time => time is null), times.Max() - times.Min()))!;
        return
        [
            .. best.Zip(rows, (time, row) =>
                time
                ?? throw table.Problem(
                    row,
                    column,
                    "should be a date like the others, such as 2024-03-01, or a number."
                )
            ),
        ];
    }

    /// <summary>In days.</summary>
    private static double? Parse(string cell, string[] formats) =>
        Pattern().Match(cell) is { Success: true, Groups: var parts }
        && DateTime.TryParseExact(
            $"{parts[1]}-{parts[2]}-{parts[3]}",
            formats,
            CultureInfo.InvariantCulture,
            DateTimeStyles.None,
            out DateTime day
        )
            ? (day - DateTime.UnixEpoch).TotalDays
                + (
                    TimeOnly.TryParse(parts[4].Value, CultureInfo.InvariantCulture, out TimeOnly time)
                        ? time.ToTimeSpan().TotalDays
                        : 0
                )
            : null;

    [GeneratedRegex(
        @"^(\d{1,4})[-./ ](\d\d?|\p{L}{3})[-./ ](\d{1,4})(?:[ T](\d\d?:[\d:.]+(?: ?[AP]M)?)(?:Z|[-+][\d:]+)?)?$"
    )]
    private static partial Regex Pattern();
}
