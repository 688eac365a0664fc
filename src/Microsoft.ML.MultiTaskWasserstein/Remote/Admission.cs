using Microsoft.ML.MultiTaskWasserstein.Checks;
using Microsoft.ML.MultiTaskWasserstein.Geometry;
using Microsoft.ML.MultiTaskWasserstein.Geometry.Recipes;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;

namespace Microsoft.ML.MultiTaskWasserstein.Remote;

/// <summary>
/// Asks for the memory that a parcel of data will take beyond its own bytes, before any of it is used. A few bytes can
/// describe a huge geometry, sparse rows of any width, or one array that stands for many.
/// </summary>
/// <param name="admit">Is told each further number of bytes, and throws to refuse them.</param>
/// <param name="cancellation">Stops the building of a geometry.</param>
internal sealed class Admission(Action<long> admit, CancellationToken cancellation)
{
    /// <summary>
    /// A solver keeps at least a weight, a gradient, a mean and a scale for each feature and response.
    /// </summary>
    private const int BytesOfAWeight = 4 * sizeof(double);

    private int? _features;

    /// <summary>What the host threw, which is no sign of damage.</summary>
    public Exception? Refusal { get; private set; }

    public void Admit(Dataset rows, long sentBytes)
    {
        JobBytes.Check(() => rows is { FeatureCount: > 0, Tasks.Length: > 0 });
        double stored =
            rows.Features.Sum(row => (double)row.Bytes)
            + rows.Tasks.Sum(task => (double)sizeof(float) * task.Rows.Length * (1 + task.Labels.Length));
        Ask(
            Math.Max(0, stored - sentBytes)
                + ((double)BytesOfAWeight * rows.FeatureCount * rows.Tasks.Length * rows.Outputs)
        );
        _features = rows.FeatureCount;
    }

    public ICosts Build(CostRecipe recipe)
    {
        (double features, double bytes) = recipe.Size();
        JobBytes.Check(() => features is > 0 and <= Limits.Features && features == (_features ?? features));
        Ask(bytes);
        JobBytes.Check(recipe.IsWellFormed);
        return recipe.Build(cancellation);
    }

    private void Ask(double bytes)
    {
        if (bytes > Limits.SmallBytes && bytes > Limits.AvailableBytes)
        {
            throw new InvalidDataException(
                $"The parcel's data would need {Limits.Size(bytes)}, and the limit is "
                    + $"{Limits.Size(Limits.AvailableBytes)}. Train on fewer features or tasks."
            );
        }

        try
        {
            admit((long)bytes);
        }
        catch (Exception exception)
        {
            Refusal = exception;
            throw;
        }
    }
}
