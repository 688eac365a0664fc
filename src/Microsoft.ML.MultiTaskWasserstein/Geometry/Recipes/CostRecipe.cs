namespace Microsoft.ML.MultiTaskWasserstein.Geometry.Recipes;

/// <summary>A geometry as plain data, already checked. Each kind of geometry is one subclass.</summary>
internal abstract record CostRecipe
{
    /// <summary>The power of the distance that a cost is in proportion to.</summary>
    public virtual double DistancePower => 1;

    /// <summary>The same recipe always gives the same costs, to the bit.</summary>
    public abstract ICosts Build(CancellationToken cancellation = default);

    /// <summary>The number of features, and about the most bytes that building takes.</summary>
    public abstract (double Features, double Bytes) Size();

    /// <summary>
    /// Whether a recipe from another process passes the checks that <see cref="GroundMetric"/> applies to a user's.
    /// </summary>
    public abstract bool IsWellFormed();
}
