namespace Microsoft.ML.MultiTaskWasserstein.Losses;

/// <summary>What a loss fits by itself beside the solver's weights, in the solver's units.</summary>
/// <param name="Biases">For each response, what is added to the scores of centred rows.</param>
/// <param name="Background">Further weights, response by response, if there are any.</param>
internal sealed record LossOffsets(double[] Biases, double[]? Background = null);
