using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Ridges;

namespace Microsoft.ML.MultiTaskWasserstein.CrossValidation;

/// <summary>
/// How many fits are solved as one problem over the one design, so that they share its products and all calls. That
/// follows from counted work and the kind of device, and never from the threads or the executor.
/// </summary>
internal sealed class FoldBatches(DesignStore store, ModelSpecification model)
{
    private readonly RidgeWork _work = new(store.Data);

    /// <summary>Whether a setting's folds can be a batch at all.</summary>
    public bool Allow(MultiTaskPenalties setting) => Sizes(setting).All(size => size is not null);

    /// <summary>The most fits of a setting that make a batch.</summary>
    public int SizeFor(MultiTaskPenalties setting) => Sizes(setting).Min(size => size ?? 1);

    private IEnumerable<int?> Sizes(MultiTaskPenalties setting) =>
        (setting.ParseBlend()?.Members ?? [new("", [1])]).Select(member =>
            member.Ridge is not null ? _work.RidgesAtOnce(store.Compute)
            : member.Sparse is null ? SizeFor(model.Family, setting)
            : SizeFor(model.FamilyOf(member.Kind), member.Sparse)
        );

    /// <summary>A background is pooled, and factorised, for one weighting of the rows.</summary>
    private int? SizeFor(ModelFamily family, MultiTaskPenalties setting) =>
        family.WorkOfAWeight is double work
        && setting is { BackgroundRegularization: null, SecondModel: null }
        && store.CanServe(model.PreparationFor(setting))
            ? _work.FitsAtOnce(store.Compute, work)
            : null;
}
