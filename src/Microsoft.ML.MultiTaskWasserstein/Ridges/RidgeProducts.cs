using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Settings;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Ridges;

/// <summary>
/// Products of the <see cref="RidgeProblem"/> under a view with k vectors for each task. Where the viewed rows are
/// kept, they are the design. Otherwise the view is applied to the vectors, and the products go through the fit's
/// stored design, so that large data are not copied and sparse rows stay sparse.
/// </summary>
/// <param name="store">Their design.</param>
/// <param name="cache">That of the rows. Each makes its items from the other's, so two locks could deadlock.</param>
internal sealed class RidgeProducts(RidgeProblem rows, DesignStore store, ItemCache cache)
{
    private readonly Preparation _preparation = new(rows.HasIntercept, false, false) { KeepsRows = true };

    /// <summary>Each row times its task's weights: [k, tasks or 1, features] to [k, rows].</summary>
    public Tensor Predict(FeatureView view, Tensor weights)
    {
        Tensor ByResponse(Tensor vectors) => vectors.expand(-1, rows.Tasks, -1).contiguous();
        if (rows.KeepsViews)
        {
            return Viewed(view, weights.size(0)).Predict(ByResponse(weights).flatten(0, 1)).reshape(-1, rows.Count);
        }

        (IDesign design, Tensor inverseRoots) = Stored(weights.size(0));
        Tensor plain = ByResponse(rows.Apply(view, weights, transposed: true));
        return design
            .Predict(plain.flatten(0, 1))
            .mul_(inverseRoots)
            .AddInPlace(design.Rows.PerRow((plain * TaskMeans()).sum(2).view(-1, 1)))
            .reshape(-1, rows.Count);
    }

    /// <summary>
    /// The transpose of <see cref="Predict"/>: [k, rows] to [k, tasks, features], or summed over the tasks.
    /// </summary>
    public Tensor Correlate(FeatureView view, Tensor values, bool byTask)
    {
        Tensor With(IDesign design, Tensor vectors) =>
            design.Correlate(vectors).reshape(values.size(0), rows.Tasks, -1);
        Tensor Summed(Tensor ofTasks) => byTask ? ofTasks : ofTasks.sum(1, keepdim: true);
        if (rows.KeepsViews)
        {
            IDesign viewed = Viewed(view, values.size(0));
            return Summed(With(viewed, values.reshape(viewed.Rows.Shape)));
        }

        (IDesign stored, Tensor inverseRoots) = Stored(values.size(0));
        Tensor centered = With(stored, values.reshape(stored.Rows.Shape) * inverseRoots);
        return rows.Apply(
            view,
            Summed(centered.AddProductInPlace(rows.SumByTask(values.unsqueeze(0))[0], TaskMeans()))
        );
    }

    private IDesign Viewed(FeatureView view, long count)
    {
        RowLayout Layout(long outputs) =>
            cache.Get(outputs, () =>
                new RowLayout(Array.ConvertAll(rows.Data.Tasks, task => task.Rows.Length), (int)outputs, rows.Compute)
            );

        RowLayout single = Layout(1);
        return cache
            .Get(view, () => new Kept<IStorage>(() => new DenseDesign(rows.Viewed(view).t().contiguous(), single)))
            .Value.For(Layout(count));
    }

    /// <summary>The stored design, with the row vector that undoes the weights on its rows.</summary>
    private (IDesign, Tensor) Stored(long count) =>
        cache
            .Get(count, () =>
            {
                StoredDesign stored = store.DesignFor(_preparation, (int)count);
                return new Kept<(IDesign, Tensor)>(() =>
                {
                    (IDesign design, RowWeights weights, _) = stored.View(stored.Normalization.Centerings);
                    return (design, weights.Roots.reciprocal());
                });
            })
            .Value;

    /// <summary>The stored design is centred within each task, which these undo: [tasks or 1, features].</summary>
    private Tensor TaskMeans() =>
        cache.Get(nameof(TaskMeans), () =>
        {
            Centering[] ofTasks = store.DesignFor(_preparation).Normalization.Centerings;
            return rows.Compute.Upload(
                [.. ofTasks.SelectMany(task => task.Means.Zip(rows.Center, (mean, center) => mean - center))],
                ofTasks.Length,
                rows.Center.Length
            );
        });
}
