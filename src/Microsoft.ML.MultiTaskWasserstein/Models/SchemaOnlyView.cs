using Microsoft.ML.Data;

namespace Microsoft.ML.MultiTaskWasserstein.Models;

/// <summary>A data view with no rows, on which stock estimators that learn nothing can be fitted.</summary>
internal sealed class SchemaOnlyView : IDataView
{
    public SchemaOnlyView(params DataViewSchema.DetachedColumn[] columns)
    {
        var builder = new DataViewSchema.Builder();
        builder.AddColumns(columns);
        Schema = builder.ToSchema();
    }

    public DataViewSchema Schema { get; }

    public bool CanShuffle => false;

    public long? GetRowCount() => 0;

    public DataViewRowCursor GetRowCursor(IEnumerable<DataViewSchema.Column> columnsNeeded, Random? rand = null) =>
        new NoRows(Schema);

    public DataViewRowCursor[] GetRowCursorSet(
        IEnumerable<DataViewSchema.Column> columnsNeeded,
        int n,
        Random? rand = null
    ) => [new NoRows(Schema)];

    private sealed class NoRows(DataViewSchema schema) : DataViewRowCursor
    {
        public override DataViewSchema Schema => schema;

        public override long Position => -1;

        public override long Batch => 0;

        public override bool MoveNext() => false;

        public override bool IsColumnActive(DataViewSchema.Column column) => true;

        public override ValueGetter<TValue> GetGetter<TValue>(DataViewSchema.Column column) => NoValue;

        public override ValueGetter<DataViewRowId> GetIdGetter() => NoValue;

        private static void NoValue<TValue>(ref TValue value) =>
            throw new InvalidOperationException("The cursor is on no row.");
    }
}
