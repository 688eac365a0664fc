using Microsoft.ML.MultiTaskWasserstein.Geometry;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using Microsoft.ML.MultiTaskWasserstein.Losses.Background;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Settings;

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
/// <param name="DefaultLoss">The loss of a setting that names none.</param>
internal sealed record ModelSpecification(
    ModelFamily Family,
    LabelKind Labels,
    Preparation Rows,
    ICosts? BackgroundGeometry,
    LossTerm DefaultLoss
)
{
    public ICosts? Geometry => BackgroundGeometry ?? Family.Geometry;

    /// <summary>The loss of a setting, without its background.</summary>
    public LossTerm LossOf(MultiTaskPenalties penalties) => LossOf(penalties.Loss);

    public LossTerm LossOf(MultiTaskLoss? loss) => loss is { } named ? LossTable.For(Labels)[named] : DefaultLoss;

    /// <summary>
    /// Whether a candidate's scores are logits, up to a factor, and not estimates of labels of 0 and 1.
    /// </summary>
    public bool GivesLogits(Candidate candidate) =>
        candidate switch
        {
            SparseCandidate sparse => LossOf(sparse.Penalties).GivesLogits,
            RidgeCandidate ridge => LossOf(ridge.Recipe.Loss).GivesLogits,
            _ => candidate is Blend { IsCalibrated: true }
                || candidate.AsTerms().Any(term => !term.IsSecond && GivesLogits(term.Model)),
        };

    /// <summary>
    /// The family of some kind: the model's own, or one of its <see cref="ModelFamily.Prerequisites"/>.
    /// </summary>
    public ModelFamily FamilyOf(MultiTaskModelKind? kind) =>
        Family.Prerequisites.Prepend(Family).FirstOrDefault(family => family.Kind == kind)
        ?? throw new ArgumentException(
            $"Blend has a {kind} member, which {Family.Kind} does not blend with. Give it to the trainer that chose it."
        );

    /// <summary>
    /// Whether a classifier's scores get a factor before they are read as logits. Those of a plain binary logistic
    /// model do not, so that its probabilities are those of the textbook model.
    /// </summary>
    public bool NeedsCalibration(Candidate candidate) =>
        (Labels, candidate) switch
        {
            (LabelKind.Number, _) or (_, Blend { IsCalibrated: true }) => false,
            (LabelKind.Boolean, SparseCandidate { Penalties.BackgroundRegularization: null }) => !GivesLogits(
                candidate
            ),
            _ => true,
        };

    public Preparation PreparationFor(MultiTaskPenalties penalties)
    {
        bool pools = penalties.CommonBackgroundRegularization is not null;
        return Rows with
        {
            KeepsRows = pools || !LossOf(penalties).IsQuadratic,
            SharesCenter = pools,
            LabelScales = penalties.Scales,
        };
    }

    /// <summary>The loss of a setting, with its background inside it.</summary>
    public LossTerm DecodeLoss(MultiTaskPenalties penalties) =>
        penalties.BackgroundRegularization is double strength
            ? new BackgroundLossTerm(
                LossOf(penalties),
                penalties.BackgroundSmoothing is double width ? new(width, penalties.BackgroundBaseline) : null,
                strength,
                penalties.CommonBackgroundRegularization is double common
                    ? new(common, penalties.BiasRegularization!.Value)
                    : null
            )
            : LossOf(penalties);
}
