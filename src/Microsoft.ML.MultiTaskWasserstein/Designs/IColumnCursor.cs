namespace Microsoft.ML.MultiTaskWasserstein.Designs;

/// <summary>
/// The two operations of coordinate descent on a row vector v, one feature at a time and for all responses. A cursor
/// may put updates off, so v is right again only once the cursor is disposed.
/// </summary>
internal interface IColumnCursor : IDisposable
{
    /// <summary>Writes <c>x_tjᵀ v_t</c> for each response t.</summary>
    void Correlate(int feature, Span<double> results);

    /// <summary>Adds <c>factor_t · x_tj</c> to each response's v_t.</summary>
    void Add(int feature, ReadOnlySpan<double> factors);
}
