using System.Globalization;

namespace Samples;

/// <summary>One usable row. Its class is empty if the labels are numbers, and its task if there are none.</summary>
public sealed record Example(float[] Features, float Number, string Class, string Task);

/// <summary>The user's rows, with a sentence that says how the file was understood.</summary>
public sealed record UserData(Example[] Rows, string Description)
{
    /// <summary>Whole numbers are taken for classes if they have at most this many values.</summary>
    private const int MostGuessedClasses = 20;

    public int FeatureCount => Rows[0].Features.Length;

    public bool HasTasks => Rows[0].Task.Length > 0;

    public string[] Classes =>
        [.. Rows.Select(row => row.Class).Where(name => name.Length > 0).Distinct().Order(StringComparer.Ordinal)];

    public static UserData Read(string path, string label, string? task, string[] ignored, string? labelsAre)
    {
        Sheet sheet = Sheet.Read(path);
        bool isApart = label.EndsWith(".npy", StringComparison.OrdinalIgnoreCase);
        Sheet labels = isApart
            ? Sheet.Of(label, Array.ConvertAll(new NpyArray(label).Rows().SelectMany(row => row).ToArray(), value => new[] { value }))
            : sheet;
        (int labelColumn, int? taskColumn) = (isApart ? 0 : sheet.Find(label), task is null ? null : sheet.Find(task));
        int[] features =
        [
            .. sheet.Columns.Except([isApart ? -1 : labelColumn, taskColumn ?? -1, .. ignored.Select(sheet.Find)]),
        ];
        if (labels.RowCount != sheet.RowCount || features.Length == 0)
        {
            throw new ArgumentException(
                $"There are {labels.RowCount} labels for {sheet.RowCount} rows of {features.Length} features. "
                    + "Give a label and some features for each row."
            );
        }

        // A few cells of text among numbers are mistakes, not classes.
        int[] all = [.. Enumerable.Range(0, sheet.RowCount)];
        bool areText = 2 * all.Count(row => labels.IsNumber(row, labelColumn)) <= all.Length;
        bool areClasses = labelsAre is not null
            ? labelsAre == "classes"
            : areText
                || (
                    all.Select(row => labels.Number(row, labelColumn)).Where(float.IsFinite).Distinct().ToArray()
                        is { Length: <= MostGuessedClasses } values
                    && values.All(float.IsInteger)
                );
        string? ClassOf(int row) =>
            labels.Text(row, labelColumn) is { } text && labels.IsNumber(row, labelColumn)
                ? labels.Number(row, labelColumn).ToString(CultureInfo.InvariantCulture)
                : labels.Text(row, labelColumn);
        Example[] rows =
        [
            .. from row in all
            let numbers = Array.ConvertAll(features, column => sheet.Number(row, column))
            let number = areClasses ? 0 : labels.Number(row, labelColumn)
            let name = areClasses ? ClassOf(row) : ""
            let owner = taskColumn is int column ? sheet.Text(row, column) : ""
            where name is not null && owner is not null && !float.IsNaN(number) && !numbers.Contains(float.NaN)
            select new Example(numbers, number, name, owner),
        ];
        int Count(Func<Example, string> name) => rows.Select(name).Distinct().Count();
        string skipped =
            rows.Length < all.Length ? $" Skipped {all.Length - rows.Length} rows with a missing value." : "";
        string what = isApart ? label : sheet.NameOf(labelColumn);
        return rows.Length == 0
            ? throw new InvalidDataException(
                $"{path} has no complete row.{skipped} Leave empty columns out with --ignore."
            )
            : new(
                rows,
                $"Read {rows.Length} rows of {features.Length} "
                    + $"features{(task is null ? "" : $", in {Count(row => row.Task)} tasks")}. "
                    + $"Predicting {what} as "
                    + $"{(areClasses ? $"one of {Count(row => row.Class)} classes" : "a number")}.{skipped}"
            );
    }
}
