using Microsoft.ML.MultiTaskWasserstein.Designs;

namespace Microsoft.ML.MultiTaskWasserstein.Losses;

/// <summary>The logistic or the multinomial loss. <see cref="LogLoss"/> states both.</summary>
/// <param name="IsMultinomial">
/// Whether the tasks are the classes of one softmax, and not each a question of yes or no.
/// </param>
/// <param name="FitsBiases">Whether the loss fits a free bias for each task, if the model has biases at all.</param>
internal sealed record LogLossTerm(bool IsMultinomial, bool FitsBiases = true) : LossTerm
{
    public override ILoss On(Problem problem) =>
        problem.Share(this, () => new LogLoss(problem, IsMultinomial, FitsBiases));
}
