using Microsoft.ML.MultiTaskWasserstein.Designs;

namespace Microsoft.ML.MultiTaskWasserstein.Losses;

/// <summary>
/// A loss as plain data. Each kind is one subclass, in a file with the <see cref="ILoss"/> that it makes.
/// </summary>
internal abstract record LossTerm
{
    /// <summary>The loss on a problem's labels, for the caller to dispose.</summary>
    public abstract ILoss On(Problem problem);

    /// <summary>
    /// The loss a fraction of the way to another of its kind. A loss with no settings is the same all the way.
    /// </summary>
    public virtual LossTerm Towards(LossTerm other, double fraction) => this;
}
