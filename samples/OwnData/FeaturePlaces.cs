using System.Globalization;

namespace Samples;

/// <summary>Where the user's features sit.</summary>
/// <param name="Metric">Null if they sit nowhere.</param>
/// <param name="PictureColumns">The width of the image that they form, if they form one.</param>
internal sealed record FeaturePlaces(GroundMetric? Metric, int? PictureColumns)
{
    public static FeaturePlaces Read(string? grid, string? points, string? triangles, int features)
    {
        FeaturePlaces places = (grid, points, triangles) switch
        {
            (null, null, null) => new(null, null),
            ({ } text, null, null) => FromGrid(text),
            (null, { } path, null) => new(GroundMetric.FromPoints(Coordinates(Sheet.Read(path))), null),
            (null, { } path, { } faces) => new(Mesh.Read(path, faces).ToMetric(), null),
            _ => throw new ArgumentException("Give --grid, or --points, or --points with --triangles."),
        };
        return (places.Metric?.FeatureCount ?? features) == features
            ? places
            : throw new ArgumentException(
                $"The geometry has {places.Metric!.FeatureCount} places, but the data have {features} features. "
                    + "Correct it, or leave columns out with --ignore."
            );
    }

    private static FeaturePlaces FromGrid(string text)
    {
        int[] shape = Array.ConvertAll(text.Split('x', 'X', '×', ','), part =>
            int.TryParse(part, CultureInfo.InvariantCulture, out int length) && length > 0
                ? length
                : throw new ArgumentException($"--grid is '{text}'. Give its lengths, as in 28x28.")
        );
        return new(GroundMetric.Grid(shape), shape.Length > 1 ? shape[^1] : null);
    }

    private static double[,] Coordinates(Sheet sheet) =>
        Numbers.ToMatrix(
            Numbers.Make(sheet.RowCount, row =>
                sheet.Columns.Select(column => (double)sheet.Number(row, column)).ToArray()
            )
        );
}
