using Microsoft.ML.Data;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>A named array of any type that ML.NET has.</summary>
internal sealed record ArrayColumn(string Name, DataViewType Type, Array Values)
{
    /// <summary>For a vector, if it has them.</summary>
    public string[]? SlotNames { get; init; }

    public static ArrayColumn Of(string name, float[] values) => new(name, NumberDataViewType.Single, values);

    public static ArrayColumn Of(string name, bool[] values) => new(name, BooleanDataViewType.Instance, values);

    public static ArrayColumn Of(string name, string[] values) =>
        new(name, TextDataViewType.Instance, Array.ConvertAll(values, text => text.AsMemory()));

    public static ArrayColumn Of(string name, float[][] rows) =>
        new(
            name,
            new VectorDataViewType(NumberDataViewType.Single, rows[0].Length),
            Array.ConvertAll(rows, row => new VBuffer<float>(row.Length, row))
        );
}

/// <summary>Some rows of some columns as a data view, for columns that are known only at run time.</summary>
internal sealed class ArrayView : IDataView
{
    private readonly ArrayColumn[] _columns;
    private readonly int[] _rows;

    public ArrayView(ArrayColumn[] columns, int[] rows)
    {
        _columns = columns;
        _rows = rows;
        var builder = new DataViewSchema.Builder();
        foreach (ArrayColumn column in columns)
        {
            var annotations = new DataViewSchema.Annotations.Builder();
            if (column.SlotNames is { } names)
            {
                annotations.Add(
                    "SlotNames",
                    new VectorDataViewType(TextDataViewType.Instance, names.Length),
                    (ref VBuffer<ReadOnlyMemory<char>> slots) =>
                        slots = new(names.Length, Array.ConvertAll(names, name => name.AsMemory()))
                );
            }

            builder.AddColumn(column.Name, column.Type, annotations.ToAnnotations());
        }

        Schema = builder.ToSchema();
    }

    public DataViewSchema Schema { get; }

    public bool CanShuffle => false;

    public long? GetRowCount() => _rows.Length;

    public DataViewRowCursor GetRowCursor(IEnumerable<DataViewSchema.Column> columnsNeeded, Random? rand = null) =>
        new Cursor(this);

    public DataViewRowCursor[] GetRowCursorSet(
        IEnumerable<DataViewSchema.Column> columnsNeeded,
        int n,
        Random? rand = null
    ) => [new Cursor(this)];

    private sealed class Cursor(ArrayView view) : DataViewRowCursor
    {
        private int _position = -1;

        public override DataViewSchema Schema => view.Schema;

        public override long Position => _position;

        public override long Batch => 0;

        public override bool MoveNext() => ++_position < view._rows.Length;

        public override bool IsColumnActive(DataViewSchema.Column column) => true;

        public override ValueGetter<DataViewRowId> GetIdGetter() =>
            (ref DataViewRowId id) => id = new((ulong)_position, 0);

        public override ValueGetter<TValue> GetGetter<TValue>(DataViewSchema.Column column)
        {
            var values = (TValue[])view._columns[column.Index].Values;

            // A reader may write into the vector that it is given, so it gets a copy.
            return values is VBuffer<float>[] vectors
                ? (ValueGetter<TValue>)
                    (Delegate)
                        new ValueGetter<VBuffer<float>>(
                            (ref VBuffer<float> vector) => vectors[view._rows[_position]].CopyTo(ref vector)
                        )
                : (ref TValue value) => value = values[view._rows[_position]];
        }
    }
}
