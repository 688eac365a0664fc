using System.Numerics.Tensors;

namespace Microsoft.ML.MultiTaskWasserstein.Models;

/// <summary>How far to trust the prediction of a cursor's present row. It reuses its buffers from row to row.</summary>
internal sealed class RowTrust(ModelRow row)
{
    private readonly ModelRecord _model = row.Model;
    private readonly double[] _logits = new double[row.Model.IsBinary == true ? 2 : row.Outputs];
    private readonly float[] _features = new float[row.Model.Weights[0].Length];
    private readonly double[] _scratch = new double[row.Model.Weights[0].Length];
    private readonly double[] _reaches = row.Model is { Coverage: double coverage, Errors: { } errors }
        ? errors.Reaches(coverage, row.Outputs, (row.Model.Weights.Length / row.Outputs) - (row.Model.AddedTasks ?? 0))
        : [];

    public void Fill(TrustColumns.Values result)
    {
        if (_model.AddsNovelty == true)
        {
            row.IndexOf(0);
            row.Features.CopyTo(_features);
            double divisor =
                row.TaskNumber < _model.NoveltyDivisors?.Length ? _model.NoveltyDivisors[row.TaskNumber] : 1;
            result.Novelty = (float)(_model.Cloud!.Novelty(_features, _scratch) / divisor);
        }

        if (_model is { Coverage: not null, ProbabilityScale: null })
        {
            FillIntervals(result.Lows ??= new float[row.Outputs], result.Highs ??= new float[row.Outputs]);
            (result.Low, result.High) = (result.Lows[0], result.Highs[0]);
        }
        else if (_model.Coverage is not null)
        {
            FillSet(result.Set ??= new bool[_logits.Length]);
        }
    }

    private double ReachOf(int output) => row.IndexOf(output) is int index ? _reaches[index] : double.NaN;

    private void FillIntervals(float[] lows, float[] highs)
    {
        for (int output = 0; output < lows.Length; output++)
        {
            (float score, double reach) = (row.Score(output), ReachOf(output));
            (lows[output], highs[output]) = ((float)(score - reach), (float)(score + reach));
        }
    }

    /// <summary>
    /// The likeliest class, and all whose miss would be within reach. A Boolean's no has a logit of 0.
    /// </summary>
    private void FillSet(bool[] set)
    {
        int first = _logits.Length - row.Outputs;
        for (int output = 0; output < row.Outputs; output++)
        {
            _logits[first + output] = row.Score(output);
        }

        foreach (int absent in _model.AbsentClasses ?? [])
        {
            _logits[absent] = double.NegativeInfinity;
        }

        double largest = TensorPrimitives.Max<double>(_logits);
        double sum = 0;
        foreach (double logit in _logits)
        {
            sum += Math.Exp(logit - largest);
        }

        double least = Math.Min(largest, largest + Math.Log(sum) - ReachOf(0));
        for (int outcome = 0; outcome < set.Length; outcome++)
        {
            set[outcome] = _logits[outcome] >= least && double.IsFinite(_logits[outcome]);
        }
    }
}
