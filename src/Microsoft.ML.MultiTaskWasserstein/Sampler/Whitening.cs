using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Sampler;

/// <summary>
/// A matrix W that makes noise of one <see cref="NoiseShape"/> independent between the rows. It first whitens the field
/// noise, and then what that has left of the offset noise.
/// </summary>
internal sealed class Whitening : TensorOwner
{
    /// <summary>A source may lie towards any of so many places around its own.</summary>
    private const int Neighbors = 8;

    private readonly Func<Tensor, Tensor> _ofFields;
    private readonly Func<Tensor, Tensor> _ofOffsets = vectors => vectors;

    public Whitening(SourceDesign design, SourcePrior prior, NoiseShape shape)
    {
        using var scope = NewDisposeScope();
        Shape = shape;
        _ofFields = design.Fields.Whitener(shape.FieldNoise, Keep);
        LogDeterminant = design.Fields.LogDeterminant(shape.FieldNoise);
        if (shape.Places.Length > 0)
        {
            Tensor OffsetsOf(int place, double variance)
            {
                Tensor columns = _ofFields(
                    design.Columns([.. prior.Neighborhoods[place].Features.Take(1 + Neighbors)])
                );
                using var ofSource = new NoiseModes(columns.narrow(0, 0, prior.Channels), design.Compute);
                Tensor offsets = ofSource.Whiten(columns, 1e4);
                double length = offsets.Inner(offsets);
                return offsets.MultiplyInPlace(length > 0 ? Math.Sqrt(variance / length) : 0);
            }

            Offsets = Own(new NoiseModes(cat([.. shape.Places.Zip(shape.OffsetNoise, OffsetsOf)]), design.Compute));
            _ofOffsets = Offsets.Whitener(shape.OffsetNoise.Sum(), Keep);
            LogDeterminant += Offsets.LogDeterminant(shape.OffsetNoise.Sum());
        }
    }

    public NoiseShape Shape { get; }

    /// <summary>The modes of the offset noise, after the field noise is whitened; null if there is none.</summary>
    public NoiseModes? Offsets { get; }

    /// <summary>Of the covariance over the rows.</summary>
    public double LogDeterminant { get; }

    /// <summary>W times each of [vectors, rows].</summary>
    public Tensor Apply(Tensor vectors) => _ofOffsets(_ofFields(vectors));

    /// <summary>Wᵀ times each.</summary>
    public Tensor ApplyTransposed(Tensor vectors) => _ofFields(_ofOffsets(vectors));
}
