using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Ridges;

namespace Microsoft.ML.MultiTaskWasserstein.CrossValidation;

/// <summary>
/// Which settings have their folds solved as one problem over the one design, and how many folds at a time.
/// </summary>
internal sealed class FoldBatches(DesignStore store, ModelSpecification model)
{
    private readonly BatchSizes _sizes = new(store.Data, new(store.Data), store.Compute);

    /// <summary>Whether a setting's folds can be a batch at all.</summary>
    public bool Allow(MultiTaskPenalties setting) => Sizes(setting).All(size => size is not null);

    /// <summary>The most fits of a setting that make a batch.</summary>
    public int SizeFor(MultiTaskPenalties setting) => Sizes(setting).Min(size => size ?? 1);

    private IEnumerable<int?> Sizes(MultiTaskPenalties setting) =>
        setting.MembersOrItself().Select(member =>
            member.Ridge is not null ? _sizes.OfRidges()
            : member.Sparse is null ? SizeFor(model.Family, setting)
            : SizeFor(model.FamilyOf(member.Kind), member.Sparse)
        );

    /// <summary>
    /// Compressed rows differ between folds, and a background is factorised for one weighting of the rows.
    /// </summary>
    private int? SizeFor(ModelFamily family, MultiTaskPenalties setting) =>
        family.WorkOfAWeight is double work
        && setting is { BackgroundRegularization: null, SecondModel: null }
        && store.CanServe(model.PreparationFor(setting))
            ? _sizes.OfSparseFits(work)
            : null;
}
