using ScottPlot;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>Places along one axis. Separate pieces stand one after another, with a gap that no curve crosses.</summary>
internal sealed class LineOfPlaces
{
    private readonly string[]? _names;

    public LineOfPlaces(double[] positions, string[]? pieces)
    {
        _names = pieces;
        Xs = [.. positions];
        Pieces =
        [
            .. Enumerable
                .Range(0, Xs.Length)
                .GroupBy(place => pieces?[place], (_, own) => own.OrderBy(place => positions[place]).ToArray()),
        ];
        double length = Pieces.Sum(piece => positions[piece[^1]] - positions[piece[0]]);
        double start = 0;
        foreach (int[] piece in pieces is null ? [] : Pieces)
        {
            Array.ForEach(piece, place => Xs[place] = start + positions[place] - positions[piece[0]]);
            start = Xs[piece[^1]] + (length > 0 ? length / Pieces.Length / 8 : 1);
        }
    }

    /// <summary>Of each place.</summary>
    public double[] Xs { get; }

    /// <summary>The places of each, from left to right.</summary>
    public int[][] Pieces { get; }

    public string NameOf(int place) => _names?[place] ?? $"{Xs[place]:G5}";

    /// <summary>Names the pieces along the bottom of a plot, and shades each.</summary>
    public void Label(Plot plot)
    {
        plot.XLabel(_names is null ? "Place of the feature" : "Piece");
        if (_names is not null)
        {
            plot.HideGrid();
            Array.ForEach(Pieces, piece =>
                plot.Add.HorizontalSpan(Xs[piece[0]], Xs[piece[^1]], Colors.Gray.WithAlpha(0.12)).LineWidth = 0
            );
            plot.Axes.Bottom.SetTicks(
                Array.ConvertAll(Pieces, piece => (Xs[piece[0]] + Xs[piece[^1]]) / 2),
                Array.ConvertAll(Pieces, piece => Panels.Short(_names[piece[0]], 9))
            );
        }
    }
}
