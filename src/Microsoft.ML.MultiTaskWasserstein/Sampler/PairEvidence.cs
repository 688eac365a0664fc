using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Sampler;

/// <summary>
/// Redraws the places of two sources in one task together, each among a few near its own. Sources with similar columns
/// make up for each other's errors, so that neither can move unless both do. A chain reuses this object as a scratch
/// buffer.
/// </summary>
internal sealed unsafe class PairEvidence(SourcePrior prior)
{
    private readonly Candidates[] _candidates = [new(), new()];
    private readonly SmallSystems _pairs = new();

    /// <summary>
    /// Sets the two places, with the amplitudes integrated out, and tells whether either has changed.
    /// </summary>
    /// <param name="others">The task's regression on all other sources.</param>
    /// <param name="pair">Two sources that the task has.</param>
    public bool TryMove(SourceRegression others, int task, Source[] pair, Random random)
    {
        (int[] Places, double[] LogPriors)[] options = Array.ConvertAll(pair, source =>
            OptionsOf(source, source.Places[task], others.Task.Columns, random)
        );
        (int[] firsts, int[] seconds) = (options[0].Places, options[1].Places);
        _candidates[0].Measure(others, pair[0].Extent, firsts);
        _candidates[1].Measure(others, pair[1].Extent, seconds);
        _pairs.Reset(2 * others.Channels, others.Task.Components, firsts.Length * seconds.Length);
        WriteOwnParts(others.Channels, others.Task.Components);
        WhitenedDesign design = others.Task.Columns;
        WriteCrossProducts(others, design.Columns(pair[0].Extent, firsts), design.Columns(pair[1].Extent, seconds));

        Span<double> logs = _pairs.LogOdds(others.Ridge, others.NoiseVariance);
        for (int index = 0; index < logs.Length; index++)
        {
            logs[index] += HasSigns(index, pair, others.Polarity)
                ? options[0].LogPriors[index / seconds.Length] + options[1].LogPriors[index % seconds.Length]
                : double.NegativeInfinity;
        }

        // If the present pair is not among the options, the reverse move would be impossible, so none is made.
        int present =
            (Array.IndexOf(firsts, pair[0].Places[task]) * seconds.Length)
            + Array.IndexOf(seconds, pair[1].Places[task]);
        int drawn = double.IsFinite(logs[present]) ? random.PickByLog(logs) : present;
        (int first, int second) = (firsts[drawn / seconds.Length], seconds[drawn % seconds.Length]);
        if (
            drawn == present
            || others.Excluded.Any(place => place == first || place == second)
            || design.ExcludedBy(first).Contains(second)
        )
        {
            return false;
        }

        pair[0].Places[task] = first;
        pair[1].Places[task] = second;
        return true;
    }

    /// <summary>
    /// The places around a random pivot. Each is weighted by its chance of having drawn that pivot, which keeps the
    /// move reversible.
    /// </summary>
    private (int[] Places, double[] LogPriors) OptionsOf(Source source, int task, WhitenedDesign design, Random random)
    {
        Sites sites = prior.Sites;
        Site site = sites.All[source.Site];
        int[] places = Array.FindAll(sites.PlacesAround(random.OneOf(sites.PivotsOf(task))), place =>
            site.ChanceOf(place) > 0 && design.Scales[source.Extent][place] > 0
        );
        return (
            places,
            Array.ConvertAll(places, place =>
                design.Design.LogPriors[place] + Math.Log(site.ChanceOf(place) / sites.PivotsOf(place).Count)
            )
        );
    }

    /// <summary>
    /// Only pairs whose mean amplitudes have the right signs are offered, as few others would be kept.
    /// </summary>
    private bool HasSigns(int index, Source[] pair, int polarity)
    {
        double second = _pairs.Side(1, 0)[index] / _pairs.Matrix(1, 1)[index];
        double first = _pairs.Side(0, 0)[index] - (_pairs.Matrix(1, 0)[index] * second);
        return polarity * first * pair[0].Sign >= 0 && polarity * second * pair[1].Sign >= 0;
    }

    /// <summary>
    /// Writes each source's own Gram block and right sides into the system of every pair. Pair (i, j) has the index i ·
    /// seconds + j.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void WriteOwnParts(int channels, int components)
    {
        (SmallSystems first, SmallSystems second) = (_candidates[0].Systems, _candidates[1].Systems);
        static void Spread(Span<double> ofFirst, Span<double> ofSecond, Span<double> firsts, Span<double> seconds)
        {
            for (int index = 0; index < ofFirst.Length; index++)
            {
                firsts.Slice(index * ofSecond.Length, ofSecond.Length).Fill(ofFirst[index]);
                ofSecond.CopyTo(seconds[(index * ofSecond.Length)..]);
            }
        }

        for (int row = 0; row < channels; row++)
        {
            for (int column = 0; column <= row; column++)
            {
                Span<double> later = _pairs.Matrix(channels + row, channels + column);
                Spread(first.Matrix(row, column), second.Matrix(row, column), _pairs.Matrix(row, column), later);
            }

            for (int side = 0; side < components; side++)
            {
                Span<double> later = _pairs.Side(channels + row, side);
                Spread(first.Side(row, side), second.Side(row, side), _pairs.Side(row, side), later);
            }
        }
    }

    /// <summary>The products of the two sources' columns, [places, channels, rows], outside the others' span.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void WriteCrossProducts(SourceRegression others, double[] firstColumns, double[] secondColumns)
    {
        int channels = others.Channels;
        int firsts = _candidates[0].Systems.Count;
        int seconds = _candidates[1].Systems.Count;
        int width = seconds * channels;
        double[] products = new double[firsts * channels * width];
        fixed (double* left = firstColumns, right = secondColumns, result = products)
        {
            int rows = secondColumns.Length / width;
            for (long column = 0; column < firsts * channels; column++)
            {
                RowProducts.Dots(left + (column * rows), right, width, rows, result + (column * width));
            }
        }

        for (int entry = 0; entry < channels * channels; entry++)
        {
            (int row, int column) = Math.DivRem(entry, channels);
            for (int first = 0; first < firsts; first++)
            {
                Span<double> cross = _pairs.Matrix(channels + row, column).Slice(first * seconds, seconds);
                for (int second = 0; second < seconds; second++)
                {
                    cross[second] = products[(((first * channels) + column) * width) + (second * channels) + row];
                }

                for (int coordinate = 0; coordinate < others.Size; coordinate++)
                {
                    double ofFirst = _candidates[0].InSpan(coordinate)[(column * firsts) + first];
                    VectorMath.AddScaled(cross, -ofFirst, _candidates[1].InSpan(coordinate)[(row * seconds)..]);
                }
            }
        }
    }
}
