namespace Samples;

/// <summary>Where the tasks' copies of a bright pixel may lie around its centre, when they do not share it.</summary>
/// <param name="Moves">Steps down and right, of at most <see cref="Margin"/>. The tasks draw from them without replacement.</param>
/// <param name="Separation">If above 0, the distance that any two centres exceed.</param>
public sealed record SourceLayout((int Down, int Right)[] Moves, double Separation)
{
    /// <summary>The pixels that centres keep from the border.</summary>
    public const int Margin = 2;

    /// <summary>The paper's "one or two pixels", as its authors generate them: the corners of one 2 × 2 square, far from the other squares.</summary>
    public static SourceLayout Adjacent { get; } = new([(-1, -1), (-1, 0), (0, -1), (0, 0)], Separation: 6);

    /// <summary>A harder case: each task moves by up to 2 pixels along each axis, so two tasks can be 4 apart, and sources may mingle.</summary>
    public static SourceLayout Scattered { get; } = new([.. from down in Steps from right in Steps where down != 0 || right != 0 select (down, right)], Separation: 0);

    private static IEnumerable<int> Steps => Enumerable.Range(-Margin, (2 * Margin) + 1);
}
