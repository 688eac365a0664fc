using System.Security.Cryptography;
using System.Text;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>Splits a table's rows so that no held-out row is given away by a training row.</summary>
internal static class Splits
{
    /// <summary>The search's own number of folds.</summary>
    private const int Blocks = 5;

    /// <summary>
    /// For each row of the table, a sampling key for a search on some rows: its block of time, or its group.
    /// </summary>
    public static string[] UnitsOf(UserData data, int[] rows)
    {
        string[] units = Array.ConvertAll(data.Table.AllRows, data.GroupOf);
        foreach (int[] block in data.TimeColumn is null ? [] : ByTime(data, rows, Blocks))
        {
            Array.ForEach(block, row => units[row] = $"{block[0]}");
        }

        return units;
    }

    /// <summary>
    /// The rows of each fold. Without a time, each task and class is spread evenly over the folds, and groups stay
    /// together. So do copies of a row, unless there is little else.
    /// </summary>
    public static int[][] Folds(UserData data, int count)
    {
        if (data.TimeColumn is not null)
        {
            return ByTime(data, data.Rows, count);
        }

        int[] columns = [.. data.Inputs.SelectMany(input => input.Columns)];
        string HashOf(int row) =>
            Convert.ToHexString(
                SHA256.HashData(
                    Encoding.UTF8.GetBytes(
                        string.Join(
                            '\n',
                            columns.Select(column => data.Table.Cell(row, column)).Append(data.Labels.TextOf(row))
                        )
                    )
                )
            );
        int[][] units =
        [
            .. data
                .Rows.GroupBy(row => data.GroupColumn is null ? HashOf(row) : data.GroupOf(row))
                .Select(same => same.ToArray()),
        ];
        units = units.Length >= 4 * count || data.GroupColumn is not null ? units : [.. data.Rows.Chunk(1)];
        return Dealt(
            new Random(0)
                .Shuffled(units)
                .GroupBy(unit => (data.TaskOf(unit[0]), data.Labels.Classes?[unit[0]]))
                .OrderBy(same => same.Key.Item1, StringComparer.Ordinal)
                .SelectMany(same => same),
            count
        );
    }

    /// <summary>Folds of whole tasks.</summary>
    public static int[][] FoldsOfTasks(UserData data, int count) =>
        Dealt(new Random(0).Shuffled(data.Rows.GroupBy(data.TaskOf).Select(task => task.ToArray())), count);

    private static int[][] Dealt(IEnumerable<int[]> units, int count) =>
        [
            .. units
                .Select((unit, index) => (unit, Fold: index % count))
                .GroupBy(one => one.Fold, (_, same) => same.SelectMany(one => one.unit).Order().ToArray()),
        ];

    /// <summary>
    /// Blocks of about equal size. A group goes by its first time, and rows of one time stay together.
    /// </summary>
    private static int[][] ByTime(UserData data, int[] rows, int count)
    {
        Dictionary<int, double> times = data
            .Rows.Zip(Dates.Times(data.Table, data.TimeColumn!.Value, data.Rows))
            .ToDictionary();
        int before = 0;
        return
        [
            .. rows.GroupBy(data.GroupOf)
                .GroupBy(
                    group => group.Min(row => times[row]),
                    (time, same) => (time, Rows: same.SelectMany(group => group).ToArray())
                )
                .OrderBy(moment => moment.time)
                .GroupBy(
                    moment => (long)((before += moment.Rows.Length) - moment.Rows.Length) * count / rows.Length,
                    (_, block) => block.SelectMany(moment => moment.Rows).Order().ToArray()
                ),
        ];
    }
}
