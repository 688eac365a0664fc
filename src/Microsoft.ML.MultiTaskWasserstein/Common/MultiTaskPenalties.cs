using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// One setting of the penalties: a point of a path, a candidate, or what a model was fitted with. Those that do not
/// apply are null.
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

    /// <summary>Lists the penalties that are set.</summary>
    /// <returns>Names and values, the same in every culture.</returns>
    public override string ToString() =>
        string.Join(", ", Named().Select(penalty => Invariant($"{penalty.Name} = {penalty.Value:G4}")));

    /// <summary>The penalties that are set.</summary>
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
        }
            .Where(penalty => penalty.Value.HasValue)
            .Select(penalty => (penalty.Name, penalty.Value!.Value));

    /// <summary>These penalties, with those left null taken from others.</summary>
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
        };
}
