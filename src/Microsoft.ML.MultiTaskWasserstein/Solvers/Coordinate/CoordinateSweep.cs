using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using Microsoft.ML.MultiTaskWasserstein.Penalties;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Coordinate;

/// <summary>
/// Passes of coordinate descent, for all responses at once. They minimise the parabola with the loss's slope at given
/// scores and its curvature bounds h. That parabola lies above the loss, and is the loss itself if that is squared.
/// <para>
/// A feature j has the curvature <c>L = h ‖x_j‖²</c> and the linear term <c>v = x_jᵀν + L w</c>, from which the
/// penalty's rule gives its new weight. Changing the weight by δ changes ν by <c>−h δ x_j</c>. On tensors, a pass is a
/// run of <see cref="SimultaneousUpdates"/>. The dual point lives in the dispose scope that the sweep was made in.
/// </para>
/// </summary>
internal sealed class CoordinateSweep : TensorOwner
{
    private readonly Dictionary<(IDesign, bool SeparatesResponses), SimultaneousUpdates> _onTensors = [];
    private readonly ILoss _loss;
    private readonly RowLayout _rows;
    private readonly Tensor _scores;
    private readonly Tensor _rowBounds;
    private readonly Tensor _dualAtScores;
    private readonly Tensor _dual;

    /// <param name="rows">The layout of the scores.</param>
    /// <param name="scores">Xθ, which <see cref="UpdateScores"/> changes in place.</param>
    public CoordinateSweep(ILoss loss, RowLayout rows, Tensor scores)
    {
        (_loss, _rows, _scores, _rowBounds) = (loss, rows, scores, rows.PerRow(loss.CurvatureBounds));
        _dualAtScores = loss.DualAt(scores);
        _dual = _dualAtScores.clone();
    }

    /// <summary>One pass over a design's features.</summary>
    /// <param name="rule">The update.</param>
    /// <param name="design">X.</param>
    /// <param name="squaredNorms">‖x_tj‖², [responses, features].</param>
    /// <param name="weights">[responses, features], updated in place.</param>
    public void Run(ICoordinateRule rule, IDesign design, Tensor squaredNorms, Tensor weights)
    {
        if (_rows.Compute.UseCpuLoops)
        {
            RunOnMemory(rule, design, squaredNorms, weights);
            return;
        }

        if (!_onTensors.TryGetValue((design, rule.SeparatesResponses), out SimultaneousUpdates? updates))
        {
            _onTensors[(design, rule.SeparatesResponses)] = updates = Own(
                new SimultaneousUpdates(
                    design,
                    squaredNorms * _loss.CurvatureBounds,
                    _rowBounds,
                    rule.SeparatesResponses
                )
            );
        }

        updates.Run(rule, weights, _dual);
    }

    /// <summary>Starts again from scores that something else has changed.</summary>
    public void Restart() => _dual.copy_(_dualAtScores.copy_(_loss.DualAt(_scores)));

    /// <summary>
    /// Brings the scores up to date with the passes so far, and returns their dual point. Further passes start from
    /// there.
    /// </summary>
    public Tensor UpdateScores()
    {
        _scores.AddInPlace(_dualAtScores.sub_(_dual).div_(_rowBounds));
        return _dualAtScores.copy_(_loss.IsQuadratic ? _dual : _dual.copy_(_loss.DualAt(_scores)));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private unsafe void RunOnMemory(ICoordinateRule rule, IDesign design, Tensor squaredNorms, Tensor weights)
    {
        int features = design.Features;
        int responses = _rows.Responses;
        double* norms = squaredNorms.Pointer();
        double* w = weights.Pointer();
        double* bounds = _loss.CurvatureBounds.Pointer();
        Span<double> values = new double[responses];
        Span<double> curvatures = new double[responses];
        using IColumnCursor cursor = design.OpenCursor(_dual);
        for (int feature = 0; feature < features; feature++)
        {
            // The values hold in turn the correlations, the linear terms, the new weights and the factors of the column
            // in ν.
            cursor.Correlate(feature, values);
            for (int response = 0, at = feature; response < values.Length; response++, at += features)
            {
                curvatures[response] = norms[at] * bounds[response];
                values[response] += curvatures[response] * w[at];
            }

            rule.Minimize(values, curvatures, feature);
            bool changed = false;
            for (int response = 0, at = feature; response < values.Length; response++, at += features)
            {
                changed |= values[response] != w[at];
                (values[response], w[at]) = ((w[at] - values[response]) * bounds[response], values[response]);
            }

            if (changed)
            {
                cursor.Add(feature, values);
            }
        }
    }
}
