using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Transport.Kernels;
using Microsoft.ML.MultiTaskWasserstein.Transport.LogSumExp;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Transport.Sinkhorn;

/// <summary>
/// Sinkhorn's iteration for unbalanced barycenters. Given inputs a_t with weights w_t, it finds the q that minimises
/// <c>Σ_t w_t W(a_t, q)</c>, where W is the transport cost with entropy ε and marginal penalty γ. Tensors are
/// [groups, inputs, points], and each group has its own barycenter.
/// <para>
/// The plan of input t is <c>u_ti K_ij v_tj</c>, with the kernel <c>K = exp(−M / ε)</c> and the scalings u and v. With
/// κ = ε / (ε + γ), an iteration sets <c>u = (a / Kv)^(1−κ)</c>, then q by a <see cref="BarycenterStep"/>, and then
/// <c>v = (q / Kᵀu)^(1−κ)</c>. The products are plain matrix products for as long as nothing can underflow. Iterations
/// that leave that range are done again on logarithms, and so are all later ones.
/// </para>
/// </summary>
internal sealed class SinkhornIteration : TensorOwner
{
    private readonly IKernel _kernel;
    private readonly IKernel _transposed;
    private readonly double _entropy;
    private readonly Tensor? _weights;
    private readonly double _marginal;
    private readonly double _kappa;
    private readonly Tensor _logOriginScalings;
    private readonly Tensor _logDestinationSums;

    /// <param name="costs">The costs.</param>
    /// <param name="entropy">ε.</param>
    /// <param name="marginal">γ.</param>
    /// <param name="logDestinationScalings">log v to start from, [groups, inputs, points].</param>
    /// <param name="weights">[inputs, 1], summing to 1, or null if equal.</param>
    /// <param name="logDomain">Whether to stay out of the scaling domain from the start.</param>
    public SinkhornIteration(
        DeviceCosts costs,
        double entropy,
        double marginal,
        Tensor logDestinationScalings,
        Tensor? weights,
        bool logDomain
    )
    {
        _kernel = Own(costs.CreateKernel(_entropy = entropy, IKernel.FullDepth));
        _transposed =
            costs.Transposed == costs ? _kernel : Own(costs.Transposed.CreateKernel(entropy, IKernel.FullDepth));
        (_weights, _marginal, _kappa) = (weights, marginal, entropy / (entropy + marginal));
        InLogDomain = logDomain || _kernel is not TransportKernel { CanMultiply: true };
        LogDestinationScalings = Keep(logDestinationScalings.clone());
        _logOriginScalings = Keep(zeros_like(logDestinationScalings));
        _logDestinationSums = Keep(zeros_like(logDestinationScalings));
        Marginals = Keep(zeros_like(logDestinationScalings));
        LogBarycenters = Keep(costs.Compute.Zeros(logDestinationScalings.size(0), 1, logDestinationScalings.size(2)));
    }

    public bool InLogDomain { get; private set; }

    public Tensor LogDestinationScalings { get; }

    /// <summary>The plans' sums over the barycenter's side.</summary>
    public Tensor Marginals { get; }

    public Tensor LogBarycenters { get; }

    /// <summary>
    /// An estimate of the marginals' relative error. An iteration removes at least the fraction κ of the error, so this
    /// is the change that one more iteration would make, divided by κ.
    /// </summary>
    public double Error { get; private set; } = double.PositiveInfinity;

    public void Run(Tensor logInputs, int iterations)
    {
        if (!TryRun(logInputs, iterations))
        {
            InLogDomain = true;
            TryRun(logInputs, iterations);
        }
    }

    /// <summary>
    /// The sum over all inputs of the transport objective at the present plans and barycenters, all equally weighted.
    /// </summary>
    public double Objective(Tensor logInputs)
    {
        using var scope = NewDisposeScope();
        static double Weighted(Tensor mass, Tensor logs) => mass.Inner(logs.nan_to_num(0, 0, 0));
        static double Divergence(Tensor mass, Tensor logDestination) =>
            Weighted(mass, mass.log() - logDestination) + (logDestination.exp() - mass).Total();

        // ⟨P, M⟩ + ε Σ P log P = ε Σ P log(u v), which needs the marginals only.
        Tensor received = LogDestinationScalings.Plus(_logDestinationSums).exp_();
        double entropic =
            Weighted(Marginals, _logOriginScalings) + Weighted(received, LogDestinationScalings) - Marginals.Total();
        return (_entropy * entropic)
            + (_marginal * (Divergence(Marginals, logInputs) + Divergence(received, LogBarycenters)));
    }

    private bool TryRun(Tensor logInputs, int iterations)
    {
        using var scope = NewDisposeScope();
        Tensor extreme = zeros([], ScalarType.Float64, logInputs.device);
        Tensor logV = LogDestinationScalings.clone();
        for (int iteration = 0; iteration < iterations; iteration++)
        {
            using var inner = NewDisposeScope();
            _logOriginScalings.copy_(Rescale(logInputs, LogProduct(logV, toOrigins: true, extreme)));
            _logDestinationSums.copy_(LogProduct(_logOriginScalings, toOrigins: false, extreme));
            LogBarycenters.copy_(BarycenterStep.LogBarycenter(_logDestinationSums, _weights, _kappa));
            logV.copy_(Rescale(LogBarycenters, _logDestinationSums));
        }

        Tensor logOriginSums = LogProduct(logV, toOrigins: true, extreme);
        if (!(extreme.Total() <= TransportKernel.SafeExponent))
        {
            return false;
        }

        LogDestinationScalings.copy_(logV);
        Marginals.copy_(_logOriginScalings.Plus(logOriginSums).exp_());
        Tensor change = (Rescale(logInputs, logOriginSums) - _logOriginScalings).abs_().nan_to_num(0, 0, 0);
        Tensor errors = (change * Marginals).sum(2) / Marginals.sum(2).ClampMinInPlace(double.Epsilon);
        Error = errors.Largest() / _kappa;
        return true;
    }

    /// <summary>
    /// log of (wanted / sums)^(1−κ). Where nothing arrives, the plan is empty and the scaling is taken as 0.
    /// </summary>
    private Tensor Rescale(Tensor logWanted, Tensor logSums) =>
        (logWanted - logSums)
            .MultiplyInPlace(1 - _kappa)
            .nan_to_num(double.NegativeInfinity, double.NegativeInfinity, double.NegativeInfinity);

    /// <summary>
    /// The log of a kernel product. It keeps the largest exponent met in <paramref name="extreme"/>, so that the host
    /// need read that only once.
    /// </summary>
    private Tensor LogProduct(Tensor logScalings, bool toOrigins, Tensor extreme)
    {
        Tensor batch = logScalings.reshape(-1, logScalings.size(2));
        if (InLogDomain || _kernel is not TransportKernel matrices)
        {
            IKernel kernel = toOrigins ? _transposed : _kernel;
            using Softmax softmax = kernel is TransportKernel table
                ? new SeparableSoftmax(table, batch)
                : kernel.Apply(batch);
            return softmax.LogSums.view(logScalings.shape);
        }

        Tensor scalings = batch.clone().ExpOrZeroInPlace();
        Tensor logSums = (toOrigins ? matrices.ToOrigins(scalings) : matrices.ToDestinations(scalings)).log_();
        extreme.copy_(maximum(extreme, maximum(batch.max(), logSums.abs().max())));
        return logSums.view(logScalings.shape);
    }
}
