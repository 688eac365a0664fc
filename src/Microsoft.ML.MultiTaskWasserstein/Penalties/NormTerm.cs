using Microsoft.ML.MultiTaskWasserstein.Designs;

namespace Microsoft.ML.MultiTaskWasserstein.Penalties;

/// <summary>
/// A penalty that splits the weights into parts that add up to θ, each under its own norm. Most have a single part.
/// These are the penalties of coordinate descent.
/// </summary>
internal abstract record NormTerm : PenaltyTerm
{
    /// <summary>Where the penalty stands on a path: a number that grows in proportion to its strengths.</summary>
    public abstract double PathPosition { get; }

    /// <summary>Whether another penalty is this one at other strengths.</summary>
    public virtual bool IsOnPathOf(NormTerm other) => other.GetType() == GetType();

    /// <summary>The norm of each part. At most one ties the responses together, and that one comes first.</summary>
    /// <param name="problem">Gives the shapes and the device.</param>
    /// <param name="equalCurvatures">Whether each feature has the same curvature in all responses.</param>
    public abstract INormPenalty[] PartsOn(Problem problem, bool equalCurvatures);

    protected static INormPenalty WithRidge(INormPenalty norm, double ridge) =>
        ridge > 0 ? new ElasticPenalty(norm, ridge) : norm;
}

/// <summary>A penalty with its strengths, as plain data. A solver's type says which kinds it takes.</summary>
internal abstract record PenaltyTerm;
