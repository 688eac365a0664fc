using Microsoft.ML.MultiTaskWasserstein.CrossValidation;
using Microsoft.ML.MultiTaskWasserstein.Reading;

namespace Microsoft.ML.MultiTaskWasserstein.Trust;

/// <summary>What a model predicted for rows that it had not seen: numbers, or the probabilities of classes.</summary>
internal sealed class HeldOutPredictions
{
    /// <summary>A miss is wild beyond so many times the median one, which is 8 deviations of normal noise.</summary>
    private const double WildRatio = 12;

    /// <summary>A class is wild if so unlikely a one would come up in only this fraction of all data sets.</summary>
    private const double WildChance = 0.01;

    private readonly TrainingData _data;
    private readonly Folds _folds;
    private readonly ScoredRows _rows;
    private readonly float[] _values;
    private readonly NoiseScales[]? _scales;

    /// <param name="data">The training rows.</param>
    /// <param name="folds">Their folds.</param>
    /// <param name="heldOut">The rows of those that were held out, and their scores.</param>
    /// <param name="logitScale">For a classifier, the factor that makes those logits.</param>
    public HeldOutPredictions(
        TrainingData data,
        Folds folds,
        (ScoredRows Rows, float[] Scores) heldOut,
        double? logitScale
    )
    {
        (_data, _folds, _rows) = (data, folds, heldOut.Rows);
        _values = logitScale is double scale
            ? new ClassScores(_rows, heldOut.Scores).Probabilities(scale)
            : heldOut.Scores;
        NoiseScales ScalesOf(int target)
        {
            ILookup<int, double> byTask = Misses(target).ToLookup(miss => miss.Row.Task, miss => miss.Size);
            return new([.. Enumerable.Range(0, _rows.Tasks).Select(task => byTask[task].ToArray())]);
        }

        _scales = logitScale is null ? [.. Enumerable.Range(0, _rows.Outputs).Select(ScalesOf)] : null;
    }

    private IEnumerable<int> Targets => Enumerable.Range(0, _scales?.Length ?? 1);

    /// <summary>The misses in the labels' own units, for <see cref="HeldOutErrors.Unseen"/>.</summary>
    public double[][] Ranks() =>
        [.. Targets.Select(target => HeldOutErrors.Ranks(Misses(target).Select(miss => miss.Size)))];

    public HeldOutErrors Errors() =>
        new(
            _data.InUserOrder(
                [
                    .. from output in Enumerable.Range(0, _rows.Outputs)
                    from task in Enumerable.Range(0, _rows.Tasks)
                    select _scales?[output].Of(task) ?? 1,
                ],
                1
            ),
            [.. Targets.Select(target => HeldOutErrors.Ranks(Standardized(target).Select(miss => miss.Size)))]
        );

    /// <summary>For each row of the view, its outputs, or null if it was skipped or never held out.</summary>
    public float[]?[] InViewOrder()
    {
        var ofFolds = new float[]?[_folds.FoldOfRow.Length];
        for (int at = 0; at < _rows.Rows.Length; at++)
        {
            float[] outputs = ofFolds[_rows.Rows[at].Row] = new float[_data.OutputNames.Length];
            for (int output = 0; output < _rows.Outputs; output++)
            {
                outputs[_data.TrainedOutputs[output]] = _values[(at * _rows.Outputs) + output];
            }
        }

        var all = new float[]?[_data.ViewLength];
        for (int row = 0; row < _data.Positions.Length; row++)
        {
            all[_data.Positions[row]] = ofFolds[_folds.StandIns[row]];
        }

        return all;
    }

    /// <summary>The positions in the view of rows whose label is wildly off, the worst first.</summary>
    public int[] WildRows()
    {
        ILookup<int, int> positions = _folds
            .StandIns.Zip(_data.Positions)
            .ToLookup(row => row.First, row => row.Second);
        IEnumerable<(ScoredRows.Entry Row, double Ratio)> Of(int target)
        {
            (ScoredRows.Entry Row, double Size)[] misses = [.. Standardized(target).OrderBy(miss => miss.Size)];
            double limit =
                _scales is null ? Math.Log(misses.Length * Math.Max(2, _rows.Outputs) / WildChance)
                : misses is [] ? 0
                : WildRatio * Math.Max(misses[misses.Length / 2].Size, misses[misses.Length * 9 / 10].Size / 4);

            // The misses of an exact fit are mere rounding, however unequal they are.
            double rounding =
                1e-4
                * _rows
                    .Labels.Where((label, at) => at % _rows.Outputs == target && float.IsFinite(label))
                    .Select(Math.Abs)
                    .DefaultIfEmpty()
                    .Max();
            return misses
                .Where(miss =>
                    limit > 0 && miss.Size > limit && miss.Size * (_scales?[target].Of(miss.Row.Task) ?? 1) > rounding
                )
                .Select(miss => (miss.Row, miss.Size / limit));
        }

        return
        [
            .. Targets
                .SelectMany(Of)
                .OrderBy(miss => -miss.Ratio)
                .SelectMany(miss => positions[miss.Row.Row])
                .Distinct(),
        ];
    }

    private IEnumerable<(ScoredRows.Entry Row, double Size)> Standardized(int target) =>
        Misses(target).Select(miss => (miss.Row, _scales?[target].Standardized(miss.Row.Task, miss.Size) ?? miss.Size));

    private IEnumerable<(ScoredRows.Entry Row, double Size)> Misses(int target)
    {
        double MissOf(int first)
        {
            if (_data.Classes is null)
            {
                return Math.Abs((double)_values[first + target] - _rows.Labels[first + target]);
            }

            // A Boolean's only output is the probability of yes.
            int truth = Array.IndexOf(_rows.Labels, 1f, first, _rows.Outputs);
            return -Math.Log(Math.Max(float.Epsilon, truth < 0 ? 1 - _values[first] : _values[truth]));
        }

        return _rows
            .Rows.Select((row, at) => (row, MissOf(at * _rows.Outputs)))
            .Where(miss => double.IsFinite(miss.Item2));
    }
}
