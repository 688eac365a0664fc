using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Settings;

namespace Microsoft.ML.MultiTaskWasserstein.CrossValidation;

/// <summary>
/// The loss of each candidate on each part of the held-out rows. Fitting writes this table, and choosing reads nothing
/// else. The measure is each response's weighted mean squared error, in units of its label scale and averaged over the
/// responses, or else the log-loss at the candidate's own best scale.
/// </summary>
internal sealed class ScoreTable
{
    /// <summary>
    /// Units of rows are pooled into at most this many parts, which is plenty for the spread of a difference.
    /// </summary>
    private const int MostParts = 256;

    private readonly FoldScheduler _folds;
    private readonly ScoredRows _rows;
    private readonly IReadOnlyList<double>? _labelScales;
    private readonly int[] _partOfRow;
    private readonly int _parts;

    // For each fold and response, the total example weight that is held out.
    private readonly double[][] _weights;

    // What each response's weighted squared errors count for.
    private readonly double[] _factors;

    // For each fold and response, whether it has training labels. The errors of the others count for so much less.
    private readonly bool[][] _isTrained;
    private readonly double _untrainedFactor = 1;

    /// <param name="folds">The held-out rows.</param>
    /// <param name="byLogLoss">Whether the measure is the log-loss.</param>
    /// <param name="labelScales">A divisor for each response's errors, or null for 1.</param>
    public ScoreTable(FoldScheduler folds, bool byLogLoss, IReadOnlyList<double>? labelScales)
    {
        (_folds, _labelScales) = (folds, labelScales);
        _rows = folds.HeldOutRows();
        ByLogLoss = byLogLoss;
        int[] units = Array.ConvertAll(_rows.Rows, row => folds.Folds.UnitOfRow[row.Row]);
        int[] distinct = [.. units.Distinct().Order()];
        _parts = Math.Min(MostParts, distinct.Length);
        _partOfRow = Array.ConvertAll(units, unit => Array.BinarySearch(distinct, unit) % _parts);

        _weights = [.. Enumerable.Range(0, folds.Count).Select(fold => folds.Folds.HeldOut(fold).TotalWeights())];
        double[] totals = [.. _weights[0].Select((_, response) => _weights.Sum(ofFold => ofFold[response]))];
        int scored = totals.Count(total => total > 0);
        _factors =
        [
            .. totals.Select(
                (total, response) => total > 0 ? 1 / (total * scored * Math.Pow(labelScales?[response] ?? 1, 2)) : 0
            ),
        ];
        _isTrained =
        [
            .. Enumerable
                .Range(0, folds.Count)
                .Select(fold => Array.ConvertAll(folds.Folds.Training(fold).TotalWeights(), total => total > 0)),
        ];
        _untrainedFactor = UntrainedFactor();
    }

    public bool ByLogLoss { get; }

    /// <summary>The rows that all scores are of.</summary>
    public ScoredRows HeldOut => _rows;

    public List<ScoredCandidate> Rows { get; } = [];

    /// <summary>The row of a candidate, from its scores on the <see cref="HeldOut"/> rows.</summary>
    public ScoredCandidate Score(string name, Candidate candidate, HeldOutScores scores) =>
        Score(name, candidate, scores, _folds.Model.GivesLogits(candidate));

    /// <summary>The factor that makes a classifier's held-out scores the best logits.</summary>
    public double BestScale(HeldOutScores scores) => new ClassScores(_rows, scores.Values).BestScale();

    /// <summary>The better of two models with no features: the mean label of all rows, and that of each task.</summary>
    public ScoredCandidate WithoutFeatures() =>
        ScoredCandidate.Best([
            .. ((bool[])[false, true]).Select(byTask => Score("", new Blend([], false), MeanLabels(byTask), ByLogLoss)),
        ]);

    /// <summary>
    /// No candidate can know the level of a response that has no training labels, as when a task's only row is held
    /// out. If the means miss such labels by r times as much as others, that error is unavoidable. It is scaled by 1 /
    /// r², in mean squares, so that neither it nor its noise drowns what tells candidates apart.
    /// </summary>
    private double UntrainedFactor()
    {
        if (ByLogLoss || _isTrained.All(fold => !fold.Contains(false)))
        {
            return 1;
        }

        float[] means = MeanLabels(byTask: true).Values;
        double shift = _folds.Model.Labels == LabelKind.Boolean ? LossTable.BooleanThreshold : 0;
        ILookup<bool, double> squares = (
            from at in Enumerable.Range(0, means.Length)
            where !float.IsNaN(_rows.Labels[at])
            let row = _rows.Rows[at / _rows.Outputs]
            let response = (at % _rows.Outputs * _rows.Tasks) + row.Task
            let miss = (means[at] + shift - _rows.Labels[at]) / (_labelScales?[response] ?? 1)
            select (IsTrained: _isTrained[row.Part][response], Square: miss * miss)
        ).ToLookup(label => label.IsTrained, label => label.Square);
        double ratio = squares[true].DefaultIfEmpty().Average() / squares[false].DefaultIfEmpty().Average();
        return ratio is > 0 and < 1 ? ratio * ratio : 1;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private ScoredCandidate Score(string name, Candidate candidate, HeldOutScores scores, bool areLogits)
    {
        LabelKind labels = _folds.Model.Labels;
        ClassScores? classes = ByLogLoss ? new(_rows, scores.Values) : null;
        double? scale = classes?.BestScale();
        float[] predictions = areLogits ? classes!.Probabilities(scale!.Value) : scores.Values;
        double shift = labels == LabelKind.Boolean && !areLogits ? LossTable.BooleanThreshold : 0;

        int targets = labels == LabelKind.Number ? _rows.Outputs : 1;
        double[][] parts = [.. Enumerable.Range(0, targets).Select(_ => new double[_parts])];
        double[][] sums = Array.ConvertAll(_weights, ofFold => new double[ofFold.Length]);
        for (int row = 0, at = 0; row < _rows.Rows.Length; row++)
        {
            (_, int task, int fold, double weight) = _rows.Rows[row];
            parts[0][_partOfRow[row]] += classes?.LossOf(row, scale!.Value) ?? 0;
            for (int output = 0, response = task; output < _rows.Outputs; output++, at++, response += _rows.Tasks)
            {
                double miss = float.IsNaN(_rows.Labels[at]) ? 0 : predictions[at] + shift - _rows.Labels[at];
                sums[fold][response] += weight * miss * miss;
                double factor = _factors[response] * (_isTrained[fold][response] ? 1 : _untrainedFactor);
                parts[output % targets][_partOfRow[row]] += ByLogLoss ? 0 : factor * weight * miss * miss;
            }
        }

        double MeanSquaredError(int[] folds) =>
            Enumerable
                .Range(0, _factors.Length)
                .Select(response =>
                    folds.Sum(fold => sums[fold][response]) / folds.Sum(fold => _weights[fold][response])
                )
                .Where((_, response) => folds.Any(fold => _weights[fold][response] > 0))
                .Average();

        int[] all = [.. Enumerable.Range(0, sums.Length)];
        double[] errors = Array.ConvertAll(all, fold => MeanSquaredError([fold]));
        double mean = errors.Average();
        double variance = errors.Sum(error => (error - mean) * (error - mean)) / (errors.Length - 1);
        return new(name, candidate, parts, MeanSquaredError(all), Math.Sqrt(variance / errors.Length), scores.Converged)
        {
            LogitScale = scale,
        };
    }

    /// <summary>
    /// Each held-out row is scored by the mean label of the training rows. For classes, half a row of each is added.
    /// </summary>
    private HeldOutScores MeanLabels(bool byTask)
    {
        double halfRow = ByLogLoss ? _rows.Rows.Average(row => row.Weight) / 2 : 0;
        float[][] ScoresOf(int fold)
        {
            Dataset training = _folds.Folds.Training(fold);
            double[] totals = training.TotalWeights();
            double[] sums =
            [
                .. totals.Select(
                    (_, response) =>
                        training
                            .WeightsOf(response)
                            .Zip(training.Response(response).Labels, (weight, label) => weight > 0 ? weight * label : 0)
                            .Sum()
                ),
            ];
            return
            [
                .. sums.Chunk(_rows.Tasks)
                    .Zip(totals.Chunk(_rows.Tasks), (ownSums, ownTotals) =>
                    {
                        float pooled = ScoreOf(ownSums.Sum(), ownTotals.Sum());
                        return ownSums
                            .Zip(ownTotals, (sum, total) => byTask && total > 0 ? ScoreOf(sum, total) : pooled)
                            .ToArray();
                    }),
            ];
        }

        float ScoreOf(double sum, double total) =>
            (float)(
                (_folds.Model.Labels, ByLogLoss) switch
                {
                    (LabelKind.Boolean, true) => Math.Log((sum + halfRow) / (total - sum + halfRow)),
                    (LabelKind.Boolean, false) => (sum / total) - LossTable.BooleanThreshold,
                    (_, true) => Math.Log(sum + halfRow),
                    _ => total > 0 ? sum / total : 0,
                }
            );

        float[][][] byFold = [.. Enumerable.Range(0, _folds.Count).Select(ScoresOf)];
        return new([.. _rows.Rows.SelectMany(row => byFold[row.Part].Select(byTasks => byTasks[row.Task]))], true);
    }
}
