using Microsoft.ML.MultiTaskWasserstein.Checks;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Transport.Kernels;
using Microsoft.ML.MultiTaskWasserstein.Transport.Sinkhorn;
using static System.FormattableString;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>The unbalanced Wasserstein barycenter, by the stabilized Sinkhorn iteration.</summary>
public static class SinkhornBarycenter
{
    private const int IterationsPerCheck = 10;

    /// <summary>
    /// Finds the q that minimises <c>Σ_t w_t W(a_t, q)</c>, where
    /// <c>W(a, q) = min_P ⟨P, M⟩ + ε Σ P (log P − 1) + γ KL(P1 | a) + γ KL(Pᵀ1 | q)</c>.
    /// </summary>
    /// <param name="inputs">
    /// The non-negative inputs a, of shape [inputs, features], on any device. Their masses may differ, or be 0.
    /// </param>
    /// <param name="groundMetric">The costs M.</param>
    /// <param name="options">The settings, or null for the defaults.</param>
    /// <returns>The barycenter, the plans' marginals, and whether the iteration converged.</returns>
    public static SinkhornResult Compute(Tensor inputs, GroundMetric groundMetric, SinkhornOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(inputs);
        ArgumentNullException.ThrowIfNull(groundMetric);
        using SinkhornResult inner = CudaDevice.Explaining(() => Solve(inputs, groundMetric, options ?? new()));

        // A tensor from inference mode could not be changed, or take part in a gradient, outside it.
        return new(inner.Barycenter.clone(), inner.Marginals.clone(), inner.LogScalings.clone())
        {
            Converged = inner.Converged,
            Error = inner.Error,
            Iterations = inner.Iterations,
            UsedLogDomain = inner.UsedLogDomain,
        };
    }

    private static SinkhornResult Solve(Tensor inputs, GroundMetric groundMetric, SinkhornOptions options)
    {
        using var mode = new TorchMode();
        using var scope = NewDisposeScope();
        Tensor masses = inputs.detach().to_type(ScalarType.Float64).contiguous();
        Check(masses, groundMetric, options);

        var compute = ComputeContext.On(inputs.device, Environment.ProcessorCount, options.ForceTensorOperations);
        Tensor logInputs = masses.log().unsqueeze(0);
        Tensor? weights = options.InputWeights is { } given
            ? compute.Upload([.. given], given.Count, 1).MultiplyInPlace(1 / given.Sum())
            : null;

        // A scaling of 0 never recovers, so it would tie this problem to the support of the earlier one.
        Tensor start = options.InitialLogScalings?.detach().to(ScalarType.Float64, inputs.device).nan_to_num(0, 0, 0)
            ?? zeros_like(masses);
        using var metric = new DeviceCosts(groundMetric.Costs, compute);
        using var sinkhorn = new SinkhornIteration(
            metric,
            options.EntropyRegularization ?? groundMetric.PaperEntropyRegularization,
            options.MarginalRegularization ?? groundMetric.GetPaperMarginalRegularization(),
            start.contiguous().unsqueeze(0),
            weights,
            options.ForceLogDomain
        );

        int iterations = 0;
        while (iterations < options.MaximumNumberOfIterations && !(sinkhorn.Error <= options.ConvergenceTolerance))
        {
            options.CancellationToken.ThrowIfCancellationRequested();
            int count = Math.Min(IterationsPerCheck, options.MaximumNumberOfIterations - iterations);
            sinkhorn.Run(logInputs, count);
            iterations += count;
        }

        return new(
            sinkhorn.LogBarycenters.view(-1).exp().MoveToOuterDisposeScope(),
            sinkhorn.Marginals.squeeze(0).MoveToOuterDisposeScope(),
            sinkhorn.LogDestinationScalings.squeeze(0).MoveToOuterDisposeScope()
        )
        {
            Converged = sinkhorn.Error <= options.ConvergenceTolerance,
            Error = sinkhorn.Error,
            Iterations = iterations,
            UsedLogDomain = sinkhorn.InLogDomain,
        };
    }

    private static void Check(Tensor inputs, GroundMetric groundMetric, SinkhornOptions options)
    {
        Require.Positive(options.EntropyRegularization, nameof(options.EntropyRegularization));
        Require.Positive(options.MarginalRegularization, nameof(options.MarginalRegularization));
        Require.Positive(options.ConvergenceTolerance, nameof(options.ConvergenceTolerance));
        Require.AtLeast(options.MaximumNumberOfIterations, 1, nameof(options.MaximumNumberOfIterations));
        string shape = string.Join(", ", inputs.shape);
        if (inputs.dim() != 2 || inputs.size(0) == 0 || inputs.size(1) != groundMetric.FeatureCount)
        {
            throw new ArgumentException(
                Invariant($"The inputs have shape [{shape}]. Give [inputs, {groundMetric.FeatureCount}]: ")
                    + "a row for each input, a column for each point of the metric.",
                nameof(inputs)
            );
        }

        if (!(inputs.Smallest() >= 0 && double.IsFinite(inputs.Largest())))
        {
            throw new ArgumentException(
                "The inputs hold a negative, NaN or infinite mass. "
                    + "Give finite masses, and a signed vector's two parts separately.",
                nameof(inputs)
            );
        }

        if (
            options.InputWeights is { } weights
            && !(
                weights.Count == inputs.size(0)
                && weights.All(weight => weight >= 0)
                && weights.Sum() is > 0 and < double.PositiveInfinity
            )
        )
        {
            throw new ArgumentException(
                Invariant($"InputWeights must hold {inputs.size(0)} finite weights, one for each input, ")
                    + "none negative and not all 0.",
                nameof(options)
            );
        }

        if (options.InitialLogScalings is { } start && !start.shape.SequenceEqual(inputs.shape))
        {
            throw new ArgumentException(
                $"InitialLogScalings has shape [{string.Join(", ", start.shape)}]. "
                    + $"Give the inputs' shape, [{shape}], or null.",
                nameof(options)
            );
        }
    }
}
