using System.Globalization;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>Where the user's first features sit.</summary>
/// <param name="Metric">Of the places, with their channels.</param>
/// <param name="Description">A sentence that says so.</param>
internal sealed record FeaturePlaces(GroundMetric Metric, string Description)
{
    /// <summary>A header needs so many numbers in order to be taken for a line, such as wavelengths.</summary>
    private const int ShortestGuessedLine = 8;

    /// <summary>The axes of a grid that has several.</summary>
    public int[]? Shape { get; init; }

    /// <summary>The coordinates of each place, unless they form such a grid.</summary>
    public double[,]? Points { get; init; }

    public static FeaturePlaces OnGrid(int[] shape) =>
        new(GroundMetric.Grid(shape), $"The features lie on a grid of {string.Join('x', shape)}.")
        {
            Shape = shape.Length > 1 ? shape : null,
            Points = shape.Length > 1 ? null : AsColumn(Numbers.Make(shape[0], place => (double)place)),
        };

    /// <summary>What the options say or, without them, what the file shows. Null if the features sit nowhere.</summary>
    public static FeaturePlaces? Read(UserData data, string? grid, string? points, string? triangles, int channels)
    {
        double[] header = Array.ConvertAll(data.Placed, column =>
            DelimitedText.Parse(data.Table.Header?[column] ?? "")
        );
        bool isInOrder =
            header.All(double.IsFinite)
            && (header.SequenceEqual(header.Order()) || header.SequenceEqual(header.OrderDescending()));
        FeaturePlaces? places = (grid, points, triangles) switch
        {
            ("none", null, null) => null,
            (null, null, null) => Guess(
                data,
                isInOrder && header.Length >= ShortestGuessedLine && header[0] > 1 && header[^1] > 1
            ),
            ({ } text, null, null) => OnGrid(ParseShape(text)),
            (null, { } path, null) => AtPoints(Table.Read(path, new())),
            (null, { } path, { } faces) when Mesh.Read(path, faces) is var mesh => new(
                mesh.ToMetric(),
                $"The features lie on a mesh of {mesh.VertexCount} vertices."
            )
            {
                Points = mesh.Vertices,
            },
            _ => throw new ArgumentException("Give --grid, or --points, or --points with --triangles."),
        };
        if (places is null ? channels != 1 : (long)places.Metric.FeatureCount * channels != data.Placed.Length)
        {
            throw new ArgumentException(
                $"The geometry has {places?.Metric.FeatureCount ?? 0} "
                    + $"places{(channels == 1 ? "" : $" of {channels} channels")}, but the data have "
                    + $"{data.Placed.Length} numeric features. "
                    + "Correct it, or name the other columns with --unplaced or --ignore."
            );
        }

        return places is null
            ? null
            : places with
            {
                Metric = channels == 1 ? places.Metric : places.Metric.WithChannels(channels),
                Points =
                    isInOrder && channels == 1 && points is null && places.Shape is null
                        ? AsColumn(header)
                        : places.Points,
            };
    }

    private static FeaturePlaces? Guess(UserData data, bool hasWavelengths)
    {
        int[]? shape =
            data.Table.Shape is { Length: > 1 } axes && data.Placed.Length == data.Table.Width ? axes
            : hasWavelengths ? [data.Placed.Length]
            : null;
        return shape is not null && OnGrid(shape) is var places
            ? places with
            {
                Description =
                    $"{places.Description} The {(hasWavelengths ? "header's numbers" : "array's axes")} say so; if not,"
                        + " pass --grid none.",
            }
            : null;
    }

    private static FeaturePlaces AtPoints(Table table)
    {
        int[] axes =
        [
            .. table.Columns.Where(column => table.KindOf(column) is ColumnKind.Numbers or ColumnKind.RowNumbers),
        ];
        double[,] points = table.ToMatrix(axes, table.Finite);
        return new(
            GroundMetric.FromPoints(points),
            $"The features lie at {table.RowCount} points in {axes.Length} dimensions."
        )
        {
            Points = points,
        };
    }

    private static int[] ParseShape(string text) =>
        Array.ConvertAll(text.Split('x', 'X', '×', ','), part =>
            int.TryParse(part, CultureInfo.InvariantCulture, out int length) && length > 0
                ? length
                : throw new ArgumentException($"--grid is '{text}'. Give its lengths, as in 28x28.")
        );

    private static double[,] AsColumn(double[] values) => Numbers.ToMatrix([.. values.Chunk(1)]);
}
