using Microsoft.ML.MultiTaskWasserstein.Common;
using Microsoft.ML.MultiTaskWasserstein.Datasets;
using Microsoft.ML.MultiTaskWasserstein.Geometry;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using Microsoft.ML.MultiTaskWasserstein.Losses.Background;

namespace Microsoft.ML.MultiTaskWasserstein.Families;

/// <summary>
/// Everything about a fit but its data and its setting of the penalties, as plain data. It decodes that setting's loss.
/// </summary>
/// <param name="Family">The model and its own settings.</param>
/// <param name="Labels">What is predicted.</param>
/// <param name="Rows">How the rows are prepared, as far as that does not depend on the penalties.</param>
/// <param name="BackgroundGeometry">
/// What a background is smoothed over, if that is not the model's own geometry.
/// </param>
internal sealed record ModelSpecification(
    ModelFamily Family,
    LabelKind Labels,
    Preparation Rows,
    ICosts? BackgroundGeometry
)
{
    /// <summary>What a squared loss's score for yes or no is lowered by, so that its sign gives the answer.</summary>
    public const double BooleanThreshold = 0.5;

    public ICosts? Geometry => BackgroundGeometry ?? Family.Geometry;

    /// <summary>The loss of a classifier that is not squared.</summary>
    public MultiTaskLoss LogLoss => Labels == LabelKind.Class ? MultiTaskLoss.Multinomial : MultiTaskLoss.Logistic;

    public MultiTaskLoss LossOf(MultiTaskPenalties penalties) =>
        penalties.Loss ?? (Labels == LabelKind.Boolean ? MultiTaskLoss.Logistic : MultiTaskLoss.Squared);

    /// <summary>
    /// Whether a classifier's scores get a factor before they are read as logits. Those of a plain binary logistic
    /// model do not, so that its probabilities are those of the textbook model.
    /// </summary>
    public bool NeedsCalibration(MultiTaskPenalties penalties) =>
        Labels == LabelKind.Class
        || (
            Labels == LabelKind.Boolean
            && (
                LossOf(penalties) == MultiTaskLoss.Squared
                || penalties is not { BackgroundRegularization: null, SecondModel: null }
            )
        );

    public Preparation PreparationFor(MultiTaskPenalties penalties)
    {
        bool pools = penalties.CommonBackgroundRegularization is not null;
        return Rows with
        {
            KeepsRows = pools || LossOf(penalties) != MultiTaskLoss.Squared,
            SharesCenter = pools,
            LabelScales = penalties.Scales,
        };
    }

    public LossTerm DecodeLoss(MultiTaskPenalties penalties)
    {
        Pooling? pooling = penalties.CommonBackgroundRegularization is double common
            ? new(common, penalties.BiasRegularization!.Value)
            : null;
        LossTerm loss = LossOf(penalties) is var kind and not MultiTaskLoss.Squared
            ? new LogLossTerm(kind == MultiTaskLoss.Multinomial, FitsBiases: pooling is null)
            : new SquaredLossTerm();
        return penalties.BackgroundRegularization is double strength
            ? new BackgroundLossTerm(
                loss,
                penalties.BackgroundSmoothing is double width ? new(width, penalties.BackgroundBaseline) : null,
                strength,
                pooling
            )
            : loss;
    }
}
