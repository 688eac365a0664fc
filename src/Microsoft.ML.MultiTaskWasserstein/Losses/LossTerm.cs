using Microsoft.ML.MultiTaskWasserstein.Designs;

namespace Microsoft.ML.MultiTaskWasserstein.Losses;

/// <summary>
/// A loss as plain data. It answers all that the layers above need to know, so none of them asks which loss it is. A
/// new one derives from <see cref="RowLoss"/>.
/// </summary>
internal abstract record LossTerm
{
    /// <summary>
    /// Whether centring takes care of the biases and the rows may be compressed, as for least squares.
    /// </summary>
    public virtual bool IsQuadratic => false;

    /// <summary>Whether the scores are logits, which are judged on held-out rows by their log-loss.</summary>
    public virtual bool GivesLogits => false;

    /// <summary>Whether only the differences between a row's outputs count, as under a softmax.</summary>
    public virtual bool CouplesOutputs => false;

    /// <summary>The loss of a single row, for a caller that weights the rows and fits the biases itself.</summary>
    public abstract RowLoss OfARow();

    /// <summary>What the scores are lowered by once they are fitted.</summary>
    public virtual double Shift => 0;

    /// <summary>The loss on a problem's labels, for the caller to dispose.</summary>
    public abstract ILoss On(Problem problem);

    /// <summary>The same loss for a caller that fits the biases itself.</summary>
    public virtual LossTerm WithoutBiases() => this;

    /// <summary>
    /// The loss a fraction of the way to another of its kind. A loss with no settings is the same all the way.
    /// </summary>
    public virtual LossTerm Towards(LossTerm other, double fraction) => this;
}
