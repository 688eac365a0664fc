namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>A NumPy array with a row for each index of its first axis. Labels may also be saved as one row.</summary>
internal sealed class NpyTable : Table
{
    private readonly NpyArray _array;

    public NpyTable(NpyArray array, TableOptions options, bool isColumn = false)
        : base(array.Path, options)
    {
        _array = array;
        isColumn &= array.Shape[0] == 1;
        RowCount = isColumn ? array.RowLength : array.Shape[0];
        Width = isColumn ? 1 : array.RowLength;
        Shape = array.IsText ? null : [.. array.Shape.Skip(1).Where(length => length > 1).DefaultIfEmpty(1)];
    }

    public override int RowCount { get; }

    public override int Width { get; }

    public override string Cell(int row, int column) => _array.Text((row * Width) + column);

    public override bool IsMissing(int row, int column) =>
        _array.IsText ? Options.IsMissing(Cell(row, column)) : Options.IsMissing(_array.Number((row * Width) + column));

    public override bool IsNumber(int row, int column) => !_array.IsText && !IsMissing(row, column);

    public override double Number(int row, int column) =>
        IsMissing(row, column) ? double.NaN
        : !_array.IsText && _array.Number((row * Width) + column) is var value && float.IsFinite((float)value) ? value
        : throw Problem(row, column, "should be a finite number, or NaN if it is missing.");

    public override int LineOf(int row) => row;
}
