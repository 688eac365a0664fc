using Microsoft.ML.MultiTaskWasserstein.Settings;
using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// One setting of the penalties: a point of a path, a candidate, or what a model was fitted with. It holds all that a
/// search chooses, so a model's own setting repeats that model. What does not apply is null.
/// </summary>
public sealed record MultiTaskPenalties
{
    /// <summary>β, the strength of the ℓ1 term in MTW, the Lasso and the Dirty model.</summary>
    public double? L1Regularization { get; init; }

    /// <summary>g, the strength of the group term in the group Lasso and the Dirty model.</summary>
    public double? GroupRegularization { get; init; }

    /// <summary>m, the strength of the multi-level Lasso.</summary>
    public double? MultiLevelRegularization { get; init; }

    /// <summary>α, the strength of MTW's transport term.</summary>
    public double? TransportRegularization { get; init; }

    /// <summary>ε, the entropy in MTW's transport term.</summary>
    public double? EntropyRegularization { get; init; }

    /// <summary>γ, the strength of the marginal constraints in MTW's transport term.</summary>
    public double? MarginalRegularization { get; init; }

    /// <summary>
    /// The size of weight that counts as a mass of 1 in MTW's entropy. See
    /// <see cref="MultiTaskWassersteinOptions.WeightUnit"/>.
    /// </summary>
    public double? WeightUnit { get; init; }

    /// <summary>λ₂ in the term <c>λ₂ ‖θ‖² / 2</c>, which makes the Lasso or the group Lasso an elastic net.</summary>
    public double? L2Regularization { get; init; }

    /// <summary>
    /// The loss. Null means <see cref="MultiTaskLoss.Logistic"/> for a Boolean label, and otherwise
    /// <see cref="MultiTaskLoss.Squared"/>.
    /// </summary>
    public MultiTaskLoss? Loss { get; init; }

    /// <summary>λ, the strength of the ridge on each task's dense background. Null means no background.</summary>
    public double? BackgroundRegularization { get; init; }

    /// <summary>
    /// How far the background is smoothed over the geometry, in the units of its costs. Null means not at all.
    /// </summary>
    public double? BackgroundSmoothing { get; init; }

    /// <summary>
    /// A far wider smoothing, nine tenths of which is taken off the first. That damps slow drifts, such as the baseline
    /// of a spectrum. Null means none.
    /// </summary>
    public double? BackgroundBaseline { get; init; }

    /// <summary>
    /// The strength of the ridge on a further background that all tasks have in common. Null means that tasks are not
    /// pooled.
    /// </summary>
    public double? CommonBackgroundRegularization { get; init; }

    /// <summary>
    /// Where tasks are pooled, how strongly each one's bias is drawn to a common bias. It must then be set.
    /// </summary>
    public double? BiasRegularization { get; init; }

    /// <summary>
    /// For regression, a divisor for each task's labels, so that one penalty suits tasks in different units. The
    /// weights are reported in the labels' own units. With several outputs, all tasks of the first output come first.
    /// Null means 1.
    /// </summary>
    public IReadOnlyList<double>? LabelScales
    {
        get => Scales?.Values;
        init => Scales = value is null ? null : new(value);
    }

    /// <summary>
    /// A second setting that is fitted on its own, and whose scores are added to this one's. It cannot have a second of
    /// its own.
    /// </summary>
    public MultiTaskPenalties? SecondModel { get; init; }

    /// <summary>The factor on this setting's own scores, beside a <see cref="SecondModel"/>. Null means 1.</summary>
    public double? FirstModelFactor { get; init; }

    /// <summary>The factor on the scores of <see cref="SecondModel"/>. Null means 1.</summary>
    public double? SecondModelFactor { get; init; }

    /// <summary>
    /// The other models that a search has blended with this setting, and the shares of all. It is opaque: pass it back
    /// unchanged to repeat the blend, and see <see cref="MultiTaskModelParameters.Explain"/> for what it holds. Null
    /// means this setting alone.
    /// </summary>
    public string? Blend { get; init; }

    internal ValueList? Scales { get; private init; }

    /// <summary>Lists what is set.</summary>
    /// <returns>Names and values, the same in every culture.</returns>
    public override string ToString() =>
        string.Join(
            ", ",
            new[]
            {
                Loss is null ? null : $"{nameof(Loss)} = {Loss}",
                string.Join(", ", Named().Select(penalty => Invariant($"{penalty.Name} = {penalty.Value:G4}"))),
                Scales is null ? null : Invariant($"{nameof(LabelScales)} for {Scales.Values.Count} tasks"),
                SecondModel is null ? null : $"{nameof(SecondModel)} = ({SecondModel})",
                Blend is null ? null : $"in a {nameof(Blend)}",
            }.Where(part => !string.IsNullOrEmpty(part))
        );

    /// <summary>The numbers that are set.</summary>
    internal IEnumerable<(string Name, double Value)> Named() =>
        new (string Name, double? Value)[]
        {
            (nameof(L1Regularization), L1Regularization),
            (nameof(GroupRegularization), GroupRegularization),
            (nameof(MultiLevelRegularization), MultiLevelRegularization),
            (nameof(TransportRegularization), TransportRegularization),
            (nameof(EntropyRegularization), EntropyRegularization),
            (nameof(MarginalRegularization), MarginalRegularization),
            (nameof(WeightUnit), WeightUnit),
            (nameof(L2Regularization), L2Regularization),
            (nameof(BackgroundRegularization), BackgroundRegularization),
            (nameof(BackgroundSmoothing), BackgroundSmoothing),
            (nameof(BackgroundBaseline), BackgroundBaseline),
            (nameof(CommonBackgroundRegularization), CommonBackgroundRegularization),
            (nameof(BiasRegularization), BiasRegularization),
            (nameof(FirstModelFactor), FirstModelFactor),
            (nameof(SecondModelFactor), SecondModelFactor),
        }
            .Where(penalty => penalty.Value.HasValue)
            .Select(penalty => (penalty.Name, penalty.Value!.Value));

    /// <summary>This setting, with what it leaves null taken from another.</summary>
    internal MultiTaskPenalties Or(MultiTaskPenalties others) =>
        new()
        {
            L1Regularization = L1Regularization ?? others.L1Regularization,
            GroupRegularization = GroupRegularization ?? others.GroupRegularization,
            MultiLevelRegularization = MultiLevelRegularization ?? others.MultiLevelRegularization,
            TransportRegularization = TransportRegularization ?? others.TransportRegularization,
            EntropyRegularization = EntropyRegularization ?? others.EntropyRegularization,
            MarginalRegularization = MarginalRegularization ?? others.MarginalRegularization,
            WeightUnit = WeightUnit ?? others.WeightUnit,
            L2Regularization = L2Regularization ?? others.L2Regularization,
            Loss = Loss ?? others.Loss,
            BackgroundRegularization = BackgroundRegularization ?? others.BackgroundRegularization,
            BackgroundSmoothing = BackgroundSmoothing ?? others.BackgroundSmoothing,
            BackgroundBaseline = BackgroundBaseline ?? others.BackgroundBaseline,
            CommonBackgroundRegularization = CommonBackgroundRegularization ?? others.CommonBackgroundRegularization,
            BiasRegularization = BiasRegularization ?? others.BiasRegularization,
            Scales = Scales ?? others.Scales,
            SecondModel = SecondModel ?? others.SecondModel,
            FirstModelFactor = FirstModelFactor ?? others.FirstModelFactor,
            SecondModelFactor = SecondModelFactor ?? others.SecondModelFactor,
            Blend = Blend ?? others.Blend,
        };

    /// <summary>
    /// The setting that is as far beyond this one as this is beyond an earlier one, in the logarithms of the strengths.
    /// </summary>
    internal MultiTaskPenalties ContinuedFrom(MultiTaskPenalties earlier)
    {
        static double? Next(double? before, double? present) => before > 0 ? present * (present / before) : present;
        return this with
        {
            L1Regularization = Next(earlier.L1Regularization, L1Regularization),
            GroupRegularization = Next(earlier.GroupRegularization, GroupRegularization),
            MultiLevelRegularization = Next(earlier.MultiLevelRegularization, MultiLevelRegularization),
            TransportRegularization = Next(earlier.TransportRegularization, TransportRegularization),
        };
    }

    internal BlendText? ParseBlend() => Blend is null ? null : BlendText.Parse(Blend);
}
