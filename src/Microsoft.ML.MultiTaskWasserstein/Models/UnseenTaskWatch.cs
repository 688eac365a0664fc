using Microsoft.ML.Data;
using Microsoft.ML.MultiTaskWasserstein.Reading;
using Microsoft.ML.Runtime;
using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein.Models;

/// <summary>
/// Scored long data that warns, on the first NaN score that is read, of the tasks that the model has not seen. ML.NET's
/// evaluators skip such rows, and would report an error of 0 on a test set that has no others.
/// </summary>
/// <param name="scored">The model's output.</param>
/// <param name="warn">Looks for unseen tasks and warns of them.</param>
internal sealed class UnseenTaskWatch(IDataView scored, Action warn) : IDataView
{
    private const int MostNames = 10;

    private int _hasWarned;

    public bool CanShuffle => scored.CanShuffle;

    public DataViewSchema Schema => scored.Schema;

    public static IDataView Around(IDataView scored, IDataView input, string taskColumn, string[] known, IHost host) =>
        new UnseenTaskWatch(scored, () =>
        {
            DataViewSchema indexed = TaskIndex.Fit(new MLContext(0), input, taskColumn).GetOutputSchema(input.Schema);
            string[] unseen = [.. ColumnNames.OfTasks(indexed).Except(known)];
            if (unseen.Length > 0)
            {
                using IChannel channel = host.Start("Scoring");
                string names =
                    string.Join(", ", unseen.Take(MostNames).Select(name => $"'{name}'"))
                    + (unseen.Length > MostNames ? Invariant($" and {unseen.Length - MostNames} more") : "");
                channel.Warning(
                    MessageSensitivity.UserData,
                    "{0}",
                    $"Column '{taskColumn}' holds tasks that were unseen in training: {names}. "
                        + "Their scores are NaN, which evaluators skip. "
                        + "Split rows within each task, not by task, or set ScoreUnseenTasks."
                );
            }
        });

    public long? GetRowCount() => scored.GetRowCount();

    public DataViewRowCursor GetRowCursor(IEnumerable<DataViewSchema.Column> columnsNeeded, Random? rand = null) =>
        new Cursor(scored.GetRowCursor(columnsNeeded, rand), this);

    public DataViewRowCursor[] GetRowCursorSet(
        IEnumerable<DataViewSchema.Column> columnsNeeded,
        int n,
        Random? rand = null
    ) =>
        Array.ConvertAll(scored.GetRowCursorSet(columnsNeeded, n, rand), DataViewRowCursor (cursor) =>
            new Cursor(cursor, this)
        );

    private void Notice(float score)
    {
        if (float.IsNaN(score) && Interlocked.Exchange(ref _hasWarned, 1) == 0)
        {
            warn();
        }
    }

    private sealed class Cursor(DataViewRowCursor inner, UnseenTaskWatch watch) : DataViewRowCursor
    {
        public override long Position => inner.Position;

        public override long Batch => inner.Batch;

        public override DataViewSchema Schema => inner.Schema;

        public override bool MoveNext() => inner.MoveNext();

        public override bool IsColumnActive(DataViewSchema.Column column) => inner.IsColumnActive(column);

        public override ValueGetter<DataViewRowId> GetIdGetter() => inner.GetIdGetter();

        public override ValueGetter<TValue> GetGetter<TValue>(DataViewSchema.Column column)
        {
            ValueGetter<TValue> getter = inner.GetGetter<TValue>(column);
            Delegate watched = getter switch
            {
                _ when column.Name != ScoringChain.ScoreColumn => getter,
                ValueGetter<float> getScore => Watch(getScore, static score => score),
                ValueGetter<VBuffer<float>> getScores => Watch(getScores, static scores => scores.GetItemOrDefault(0)),
                _ => getter,
            };
            return (ValueGetter<TValue>)watched;
        }

        protected override void Dispose(bool disposing)
        {
            if (disposing)
            {
                inner.Dispose();
            }

            base.Dispose(disposing);
        }

        private ValueGetter<T> Watch<T>(ValueGetter<T> get, Func<T, float> firstScore) =>
            (ref T value) =>
            {
                get(ref value);
                watch.Notice(firstScore(value));
            };
    }
}
