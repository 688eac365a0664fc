using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Sampler;

/// <summary>
/// One design G on the device, with each channel times the root of its prior variance and each place's columns scaled
/// to a joint length of 1. All chains may use this at once.
/// </summary>
internal sealed class SourceDesign : TensorOwner
{
    /// <summary>The modes are those of so many columns at most, from places that are evenly spaced.</summary>
    private const int SampledColumns = 1024;

    private readonly IDesign _design;
    private readonly PlaceLayout _layout;

    public SourceDesign(Problem problem, PlaceLayout layout, bool sharesUnit)
    {
        using var scope = NewDisposeScope();
        _design = problem.Design;
        _layout = layout;
        (Scales, double[] gains) = ScalesFor(problem.SquaredNorms.select(0, 0).Download());
        double[] placed = [.. gains.Take(sharesUnit ? layout.Placed : 0).Where(gain => gain > 0).Order()];
        double faint = placed.ElementAtOrDefault(placed.Length / 10);
        LogPriors =
        [
            .. gains.Select(
                (gain, place) => place < layout.Placed && gain > 0 && gain < faint ? 2 * Math.Log(gain / faint) : 0
            ),
        ];

        int count = Math.Clamp(SampledColumns / layout.Channels, 1, layout.Places);
        int[] sample = [.. Enumerable.Range(0, count).Select(index => (int)((long)index * layout.Places / count))];
        Fields = Own(new NoiseModes(Columns(sample), Compute));
    }

    public ComputeContext Compute => _design.Rows.Compute;

    /// <summary>The length of a stored column.</summary>
    public int Rows => _design.Rows.Counts[0];

    public int Places => _layout.Places;

    /// <summary>The factor on each feature's column; 0 if no source can use it.</summary>
    public double[] Scales { get; }

    /// <summary>
    /// For each place, the log of a factor on the prior of a source there. Scaled to length 1, a nearly silent place
    /// could take any amplitude at no cost. So where the features share a unit, the faintest tenth of the places
    /// are less likely to hold a source that can be seen: by g⁴, for a fraction g of the length that bounds them.
    /// </summary>
    public double[] LogPriors { get; }

    /// <summary>The modes of GGᵀ: what random activity everywhere makes in the rows.</summary>
    public NoiseModes Fields { get; }

    /// <summary>[places · channels, rows].</summary>
    public Tensor Columns(int[] places)
    {
        int[] features =
        [
            .. from place in places
            from channel in Enumerable.Range(0, _layout.Channels)
            select _layout.Feature(place, channel),
        ];
        double[] scales = Array.ConvertAll(features, feature => feature < 0 ? 0 : Scales[feature]);
        Tensor indices = Compute.UploadIndices(features.Select(feature => Math.Max(feature, 0))).unsqueeze(0);
        return _design.Select(indices).Stacked() * Compute.Upload(scales, scales.Length, 1);
    }

    /// <summary>The products of each of [vectors, rows] with all columns, as [channels, places].</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[][] Correlate(Tensor vectors)
    {
        using var scope = NewDisposeScope();
        double[] byFeature = _design.CorrelateEach(vectors).Download();
        int places = _layout.Places;
        double[][] lines = new double[vectors.size(0)][];
        for (int vector = 0; vector < lines.Length; vector++)
        {
            double[] line = lines[vector] = new double[_layout.Channels * places];
            for (int channel = 0; channel < _layout.Channels; channel++)
            {
                for (int place = 0; place < places; place++)
                {
                    if (_layout.Feature(place, channel) is int feature and >= 0)
                    {
                        line[(channel * places) + place] =
                            byFeature[(vector * Scales.Length) + feature] * Scales[feature];
                    }
                }
            }
        }

        return lines;
    }

    /// <summary>The scales, and each place's squared length before them.</summary>
    private (double[] Scales, double[] Gains) ScalesFor(double[] squaredNorms)
    {
        (double[] scales, double[] gains) = (new double[squaredNorms.Length], new double[_layout.Places]);
        for (int place = 0; place < _layout.Places; place++)
        {
            (int Feature, double Variance)[] channels =
            [
                .. _layout
                    .Variances.Select((variance, channel) => (Feature: _layout.Feature(place, channel), variance))
                    .Where(entry => entry.Feature >= 0 && squaredNorms[entry.Feature] > 0),
            ];
            double total = gains[place] = channels.Sum(entry => entry.Variance * squaredNorms[entry.Feature]);
            Array.ForEach(channels, entry => scales[entry.Feature] = Math.Sqrt(entry.Variance / total));
        }

        return (scales, gains);
    }
}
