using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Transport.LogSumExp;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Transport.Kernels;

/// <summary>
/// The kernel between a working set's few origins and destinations, which differ from vector to vector. K itself would
/// underflow, so the terms <c>u_i K_ij</c> are stored instead, at one set of scalings u called the anchor. Other
/// scalings then need only a matrix product with their ratio to the anchor. When they have moved too far, they become
/// the anchor.
/// </summary>
internal sealed class PairKernel : TensorOwner, IKernel
{
    /// <summary>
    /// Stands for a forbidden move, so that a destination keeps a finite sum when none of the few origins reaches it.
    /// </summary>
    private const double LowestExponent = -1e12;

    private readonly Tensor _exponents;
    private readonly Slot<Anchor> _anchor;

    /// <param name="costs">[barycenters, tasks, origins, destinations].</param>
    /// <param name="entropy">ε.</param>
    public PairKernel(Tensor costs, double entropy) =>
        (_exponents, _anchor) = (
            Keep(costs.Times(-1 / entropy).ClampMinInPlace(LowestExponent)),
            Own(new Slot<Anchor>())
        );

    public bool CanSkip => false;

    public Softmax Apply(Tensor logScalings, SkipRule? rule = null) =>
        _anchor.Value?.TryApply(logScalings) ?? _anchor.Set(new(_exponents, logScalings)).TryApply(logScalings)!;

    public Tensor SoftmaxBetween(Softmax softmax, Tensor logScalings, Tensor origins, Tensor destinations)
    {
        long[] shape = _exponents.shape;
        Tensor rows = _exponents.gather(2, origins.unsqueeze(3).expand(-1, -1, -1, shape[3]));
        Tensor exponents = rows.gather(
            3,
            destinations.view(shape[0], 1, 1, -1).expand(-1, shape[1], origins.size(2), -1)
        );
        return softmax.FromExponents(exponents, logScalings, origins, destinations);
    }

    /// <summary>The terms at one set of scalings, each divided by the largest term of its destination.</summary>
    private sealed class Anchor : TensorOwner
    {
        private readonly Tensor _logScalings;
        private readonly Tensor _logLargest;
        private readonly Tensor _terms;

        public Anchor(Tensor exponents, Tensor logScalings)
        {
            using var scope = NewDisposeScope();
            Tensor terms = exponents.flatten(0, 1).Plus(logScalings.unsqueeze(2));
            Tensor largest = terms.amax([1], keepdim: true);
            (_logScalings, _logLargest, _terms) = (
                Keep(logScalings.clone()),
                Keep(largest.squeeze(1)),
                Keep(terms.sub_(largest).ExpOrZeroInPlace())
            );
        }

        /// <summary>
        /// Null where the terms that were flushed to zero could matter. See <see cref="TransportKernel.SafeExponent"/>.
        /// </summary>
        public AnchoredSoftmax? TryApply(Tensor logScalings)
        {
            using var scope = NewDisposeScope();
            Tensor moves = logScalings - _logScalings;
            Tensor shift = moves.amax([1], keepdim: true).AddInPlace(-TransportKernel.SafeExponent);
            Tensor scalings = moves.sub_(shift).ExpOrZeroInPlace();
            Tensor sums = scalings.unsqueeze(1).bmm(_terms).squeeze(1);
            return sums.Smallest() < Math.Exp(-TransportKernel.SafeExponent)
                ? null
                : new(_terms.alias(), scalings, sums, sums.log().AddInPlace(shift).AddInPlace(_logLargest));
        }
    }

    private sealed class AnchoredSoftmax : Softmax
    {
        private readonly Tensor _terms;
        private readonly Tensor _scalings;
        private readonly Tensor _sums;

        public AnchoredSoftmax(Tensor terms, Tensor scalings, Tensor sums, Tensor logSums) =>
            (_terms, _scalings, _sums, LogSums) = (Keep(terms), Keep(scalings), Keep(sums), Keep(logSums));

        public override Tensor LogSums { get; }

        public override double Work => WorkCosts.Kernel.PairTerm * _terms.NumberOfElements;

        public override Tensor Average(Tensor originValues) =>
            (originValues * _scalings).unsqueeze(1).bmm(_terms).squeeze(1).div_(_sums);

        public override Tensor Spread(Tensor destinationMasses) =>
            (destinationMasses / _sums).unsqueeze(1).bmm(_terms.transpose(1, 2)).squeeze(1).mul_(_scalings);
    }
}
