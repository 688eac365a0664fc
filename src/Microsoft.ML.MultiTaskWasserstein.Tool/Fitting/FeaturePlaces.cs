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

    /// <summary>For each place, the name of its piece, if there are separate ones.</summary>
    public string[]? Pieces { get; init; }

    public static FeaturePlaces OnGrid(int[] shape) =>
        new(GroundMetric.Grid(shape), $"The features lie on a grid of {string.Join('x', shape)}.")
        {
            Shape = shape.Length > 1 ? shape : null,
            Points = shape.Length > 1 ? null : AsColumn(Numbers.Make(shape[0], place => (double)place)),
        };

    /// <summary>What the options say or, without them, what the file shows. Null if the features sit nowhere.</summary>
    public static FeaturePlaces? Read(
        UserData data,
        string? grid,
        string? points,
        string? triangles,
        int channels,
        string? pieces = null
    )
    {
        if (pieces is not null && (points is null || triangles is not null))
        {
            throw new ArgumentException("--pieces names a column of the --points file. A mesh has its own pieces.");
        }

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
            (null, { } path, null) => AtPoints(Table.Read(path, new()), pieces, data),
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

    /// <summary>
    /// If a column of the file names the features, the rows go by those names and not by their order.
    /// </summary>
    private static FeaturePlaces AtPoints(Table table, string? pieces, UserData data)
    {
        int? ofPieces = pieces is null ? null : table.Find(pieces);
        int[] axes =
        [
            .. table.Columns.Where(column =>
                column != ofPieces && table.AllRows.Count(row => table.IsNumber(row, column)) * 2 > table.RowCount
            ),
        ];
        string[] features = Array.ConvertAll(data.Placed, column => data.Table.Names[column]);
        int[] rows = Enumerable
            .Range(0, table.Width)
            .Except(axes)
            .Select(column => table.AllRows.ToLookup(row => table.Cell(row, column)))
            .Where(byName => features.Length > 1 && features.All(byName.Contains))
            .Select(byName => Array.ConvertAll(features, name => byName[name].First()))
            .FirstOrDefault()
            ?? table.AllRows;
        double[][] points =
            axes.Length > 0
                ? Array.ConvertAll(rows, row => Array.ConvertAll(axes, axis => table.Finite(row, axis)))
                : throw new InvalidDataException($"{table.Path} has no numbers. Give it a column for each coordinate.");
        string[]? names =
            ofPieces is int own && table.Categories(own) is var all ? Array.ConvertAll(rows, row => all[row]) : null;
        string description = $"The features lie at {rows.Length} points in {axes.Length} dimensions";
        return new(
            names is null ? GroundMetric.FromPoints(Numbers.ToMatrix(points)) : InPieces(points, names),
            description
                + (
                    names is not null ? $", in {names.Distinct().Count()} separate pieces."
                    : axes.Length > 1 ? ". If a column names pieces, such as chromosomes, pass --pieces."
                    : "."
                )
        )
        {
            Points = Numbers.ToMatrix(points),
            Pieces = names,
        };
    }

    /// <summary>
    /// A graph with no edge between pieces: a chain along each line, or else links to the nearest points.
    /// </summary>
    private static GroundMetric InPieces(double[][] points, string[] pieces)
    {
        const int Links = 8;
        double Distance(int first, int second) =>
            Math.Sqrt(points[first].Zip(points[second], (a, b) => (a - b) * (a - b)).Sum());
        int[][] edges =
        [
            .. Enumerable
                .Range(0, points.Length)
                .OrderBy(place => points[place][0])
                .GroupBy(place => pieces[place])
                .SelectMany(piece =>
                    points[0].Length == 1
                        ? piece.Zip(piece.Skip(1), (first, next) => new[] { first, next })
                        : piece.SelectMany(place =>
                            piece
                                .Where(other => other != place)
                                .OrderBy(other => Distance(place, other))
                                .Take(Links)
                                .Select(other => new[] { place, other })
                        )
                ),
        ];
        return GroundMetric.FromGraph(
            points.Length,
            edges.Length > 0 ? Numbers.ToMatrix(edges) : new int[0, 2],
            Array.ConvertAll(edges, edge => Distance(edge[0], edge[1]))
        );
    }

    private static int[] ParseShape(string text) =>
        Array.ConvertAll(text.Split('x', 'X', '×', ','), part =>
            int.TryParse(part, CultureInfo.InvariantCulture, out int length) && length > 0
                ? length
                : throw new ArgumentException($"--grid is '{text}'. Give its lengths, as in 28x28.")
        );

    private static double[,] AsColumn(double[] values) => Numbers.ToMatrix([.. values.Chunk(1)]);
}
