using System.Globalization;

namespace Samples;

/// <summary>One image, row by row, with its digit.</summary>
public sealed record Digit(float[] Features, string Label);

/// <summary>Images of one size, grouped by digit.</summary>
public sealed record DigitImages(Digit[][] ByDigit, int Rows, int Columns)
{
    private const int MfeatImagesOfEach = 200;
    private const int PaperDigits = 6;

    /// <summary>The 8 × 8 optical digits of Alpaydin and Kaynak.</summary>
    public static DigitImages BuiltIn()
    {
        Table table = Table.Read(Path.Combine(AppContext.BaseDirectory, "data", "digits.csv.gz"), new());
        return From(table, [.. Enumerable.Range(0, 64)], table.RowCount, 8, 8, row => table.Index(row, 64, 10));
    }

    /// <summary>
    /// The digits 0-5 of UCI's mfeat-pix, which has no label column: 200 zeros come first, then 200 ones, and so on.
    /// </summary>
    public static DigitImages ReadMfeat(string path)
    {
        path = !Directory.Exists(path)
            ? path
            : Directory.GetFiles(path, "mfeat-pix*").Order(StringComparer.Ordinal).FirstOrDefault()
                ?? throw new FileNotFoundException(
                    $"{path} holds no file named mfeat-pix. Pass that file or its folder."
                );
        Table table = Table.Read(path, new());
        int[] pixels = table.Expect(240, "the 240 pixels of a 16 × 15 image");
        return table.RowCount >= 2 * MfeatImagesOfEach && table.RowCount % MfeatImagesOfEach == 0
            ? From(table, pixels, Math.Min(table.RowCount, PaperDigits * MfeatImagesOfEach), 16, 15, row =>
                row / MfeatImagesOfEach
            )
            : throw new InvalidDataException(
                $"{path} has {table.RowCount} images. A line's digit follows from its place, "
                    + $"so give all {MfeatImagesOfEach} images of each digit, in order."
            );
    }

    /// <summary>Draws some images of each digit for training, and leaves the rest for testing.</summary>
    public (Digit[] Training, Digit[] Test) Split(int imagesOfEach, int seed)
    {
        var random = new Random(seed);
        Digit[][] shuffled = Array.ConvertAll(ByDigit, random.Shuffled);
        return (
            [.. shuffled.SelectMany(images => images[..imagesOfEach])],
            [.. shuffled.SelectMany(images => images[imagesOfEach..])]
        );
    }

    public IDataView View(MLContext ml, Digit[] images) => Views.Load(ml, images, Rows * Columns);

    private static DigitImages From(
        Table table,
        int[] pixels,
        int count,
        int rows,
        int columns,
        Func<int, int> digitOf
    ) =>
        new(
            [
                .. Enumerable
                    .Range(0, count)
                    .Select(row => new Digit(
                        Numbers.Make(rows * columns, pixel => (float)table.Finite(row, pixels[pixel])),
                        digitOf(row).ToString(CultureInfo.InvariantCulture)
                    ))
                    .GroupBy(image => image.Label)
                    .OrderBy(images => images.Key, StringComparer.Ordinal)
                    .Select(images => images.ToArray()),
            ],
            rows,
            columns
        );
}
