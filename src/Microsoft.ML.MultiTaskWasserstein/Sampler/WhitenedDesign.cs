using System.Collections.Concurrent;
using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Checks;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;
using TensorPrimitives = System.Numerics.Tensors.TensorPrimitives;

namespace Microsoft.ML.MultiTaskWasserstein.Sampler;

/// <summary>
/// A <see cref="SourceDesign"/> whitened for one noise covariance, on the host. The columns of a patch are the sums of
/// its places' columns, scaled to the size of one place's. All chains may use this at once.
/// </summary>
internal sealed unsafe class WhitenedDesign
{
    /// <summary>A patch whose squared length is a smaller fraction of a place's has cancelled.</summary>
    private const double Cancelled = 1e-8;

    /// <summary>Columns come from the device in blocks of so many entries.</summary>
    private const int BlockEntries = 1 << 20;

    /// <summary>The least <see cref="Likeness"/> of <see cref="Twins"/>, as on the two walls of a fold.</summary>
    private const double Alike = 0.6;

    /// <summary>The least likeness of twins that are also neighbours in the geometry.</summary>
    private const double AlikeNeighbors = 0.4;

    private readonly ConcurrentDictionary<int, int[]> _twins = [];
    private readonly SourcePrior _prior;
    private readonly long _memory;
    private readonly int _blockPlaces;
    private readonly ConcurrentDictionary<int, double[]> _blocks = [];
    private readonly ConcurrentDictionary<(int Extent, int Place), double[][]> _lines = [];

    /// <param name="prior">Gives the patches.</param>
    /// <param name="whitening">For the noise.</param>
    /// <param name="memory">The bytes that remembered columns may take, and those of remembered products.</param>
    /// <param name="cancellation">Stops the pass over the design.</param>
    public WhitenedDesign(
        SourceDesign design,
        SourcePrior prior,
        Whitening whitening,
        long memory,
        CancellationToken cancellation
    )
    {
        Design = design;
        Whitening = whitening;
        _prior = prior;
        _memory = memory;
        _blockPlaces = Math.Max(1, BlockEntries / Width);
        double[][] ByPlace(int count) => [.. Enumerable.Range(0, count).Select(_ => new double[prior.Places])];
        Scales = ByPlace(prior.ExtentCount);
        Grams = Array.ConvertAll(Scales, _ => ByPlace(SmallSystems.EntryOf(prior.Channels, 0)));
        double[] sums = new double[Width];
        for (int place = 0; place < prior.Places; place++)
        {
            cancellation.ThrowIfCancellationRequested();
            MeasurePatchesAt(place, sums);
        }
    }

    public SourceDesign Design { get; }

    public Whitening Whitening { get; }

    /// <summary>By extent and place, the factor on the patch's sum; 0 if no source can be there.</summary>
    public double[][] Scales { get; }

    /// <summary>A patch's own Gram matrix: by extent, <see cref="SmallSystems.EntryOf"/> and place.</summary>
    public double[][][] Grams { get; }

    /// <summary>The entries of one place's columns.</summary>
    public int Width => _prior.Channels * Design.Rows;

    /// <summary>The product of one of a patch's columns with a vector, from the vector's line of products.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Inner(int extent, int place, int channel, double[] line)
    {
        double sum = 0;
        foreach (int member in _prior.Patch(extent, place))
        {
            sum += line[(channel * _prior.Places) + member];
        }

        return sum * Scales[extent][place];
    }

    /// <summary>The same for each [channel, place] of some places.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Gather(int extent, ReadOnlySpan<int> places, double[] line, Span<double> products)
    {
        int channels = _prior.Channels;
        long stride = _prior.Places;
        double[] scales = Scales[extent];
        fixed (double* all = line, gathered = products[..(channels * places.Length)])
        {
            for (int channel = 0; extent == 0 && channel < channels; channel++)
            {
                double* ofChannel = all + (channel * stride);
                double* result = gathered + (channel * places.Length);
                foreach (int place in places)
                {
                    *result++ = ofChannel[place];
                }
            }

            for (int index = 0; extent > 0 && index < places.Length; index++)
            {
                ReadOnlySpan<int> patch = _prior.Patch(extent, places[index]);
                for (int channel = 0; channel < channels; channel++)
                {
                    double* ofChannel = all + (channel * stride);
                    double sum = 0;
                    foreach (int member in patch)
                    {
                        sum += ofChannel[member];
                    }

                    gathered[(channel * places.Length) + index] = sum * scales[places[index]];
                }
            }
        }
    }

    /// <summary>The <see cref="Correlate"/> of a patch's columns. The caller must not change it.</summary>
    public double[][] Lines(int extent, int place)
    {
        if (_lines.TryGetValue((extent, place), out double[][]? known))
        {
            return known;
        }

        if (8.0 * _lines.Count * _prior.Channels * _prior.Channels * _prior.Places > _memory)
        {
            _lines.Clear();
        }

        return _lines[(extent, place)] = Correlate(Columns(extent, [place]));
    }

    /// <summary>For each whitened vector, its line: its products with all columns, [channels, places].</summary>
    public double[][] Correlate(double[] vectors)
    {
        using var scope = NewDisposeScope();
        Tensor uploaded = Design.Compute.Upload(vectors, vectors.Length / Design.Rows, Design.Rows);
        return Design.Correlate(Whitening.ApplyTransposed(uploaded));
    }

    /// <summary>The columns of the patch at each place, [places, channels, rows].</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[] Columns(int extent, int[] places)
    {
        double[] columns = new double[places.Length * Width];
        for (int index = 0; index < places.Length; index++)
        {
            foreach (int member in _prior.Patch(extent, places[index]))
            {
                AddColumnsOf(member, Scales[extent][places[index]], columns.AsSpan(index * Width, Width));
            }
        }

        return columns;
    }

    /// <summary>
    /// How alike the fields of two places are, from 0 to 1: the RV coefficient of their columns, which for one channel
    /// is their squared correlation. It needs the lines of the first place alone.
    /// </summary>
    public double Likeness(int first, int second)
    {
        double[][] lines = Lines(0, first);
        double cross = 0;
        double ofFirst = 0;
        double ofSecond = 0;
        for (int row = 0; row < lines.Length; row++)
        {
            for (int column = 0; column < lines.Length; column++)
            {
                double[] gram = Grams[0][SmallSystems.EntryOf(Math.Max(row, column), Math.Min(row, column))];
                double product = lines[row][(column * _prior.Places) + second];
                cross += product * product;
                ofFirst += gram[first] * gram[first];
                ofSecond += gram[second] * gram[second];
            }
        }

        return cross > 0 ? cross / Math.Sqrt(ofFirst * ofSecond) : 0;
    }

    /// <summary>
    /// The correlation, over all rows and components, of a source's field in a task with the mean field of some sources
    /// at one place. Those are taken as points, so only that place's lines are needed.
    /// </summary>
    public Func<Source, double> CorrelationWith(Source[] sources, int task)
    {
        (int place, int channels) = (sources[0].Places[task], _prior.Channels);
        double[] mean = new double[sources[0].Amplitudes[task].Length];
        Array.ForEach(sources, source => VectorMath.AddScaled(mean, 1.0 / sources.Length, source.Amplitudes[task]));
        int components = mean.Length / channels;
        double Product(double[] left, double[] right, Func<int, int, double> ofColumns)
        {
            double sum = 0;
            for (int pair = 0; pair < channels * channels; pair++)
            {
                (int row, int column) = Math.DivRem(pair, channels);
                sum +=
                    ofColumns(row, column)
                    * TensorPrimitives.Dot<double>(
                        left.AsSpan(row * components, components),
                        right.AsSpan(column * components, components)
                    );
            }

            return sum;
        }

        double Length(double[] amplitudes, int extent, int at) =>
            Math.Sqrt(
                Product(amplitudes, amplitudes, (row, column) =>
                    Grams[extent][SmallSystems.EntryOf(Math.Max(row, column), Math.Min(row, column))][at]
                )
            );

        (double[][] lines, double length) = (Lines(0, place), Length(mean, 0, place));
        return source =>
            Product(mean, source.Amplitudes[task], (row, column) =>
                Inner(source.Extent, source.Places[task], column, lines[row])
            ) / (length * Length(source.Amplitudes[task], source.Extent, source.Places[task]))
                is var value
            && double.IsFinite(value)
                ? value
                : 0;
    }

    /// <summary>The places whose fields are so like one's own that a source may lie between them.</summary>
    public int[] Twins(int place)
    {
        bool IsTwin(int other) =>
            Likeness(place, other) is var likeness and >= AlikeNeighbors
            && (
                likeness >= Alike
                || (
                    _prior.Neighborhoods[place].Features.Contains(other)
                    && _prior.Neighborhoods[other].Features.Contains(place)
                )
            );
        return _twins.GetOrAdd(place, _ => [.. Enumerable.Range(0, _prior.Places).Where(IsTwin)]);
    }

    /// <summary>
    /// The places that no source can have beside one at a place: that one, and any that offset noise stands for.
    /// </summary>
    public int[] ExcludedBy(int place) => Whitening.Offsets is null ? [place] : Twins(place);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddColumnsOf(int place, double factor, Span<double> sums)
    {
        (int block, int index) = Math.DivRem(place, _blockPlaces);
        fixed (double* first = &(_blocks.GetValueOrDefault(block) ?? Fetch(block))[index * sums.Length], sum = sums)
        {
            VectorMath.AddScaled(sum, factor, first, sums.Length);
        }
    }

    private double[] Fetch(int block)
    {
        if (8.0 * _blocks.Count * BlockEntries > Math.Max(_memory, Limits.AvailableBytes / 4))
        {
            _blocks.Clear();
        }

        using var scope = NewDisposeScope();
        int first = block * _blockPlaces;
        Tensor columns = Design.Columns([.. Enumerable.Range(first, Math.Min(_blockPlaces, _prior.Places - first))]);
        return _blocks[block] = Whitening.Apply(columns).Download();
    }

    /// <summary>Each patch holds the one before, so its sum goes on from there.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void MeasurePatchesAt(int place, double[] sums)
    {
        Array.Clear(sums);
        int rows = Design.Rows;
        int added = 0;
        double ofPlace = 0;
        for (int extent = 0; extent < Scales.Length; extent++)
        {
            for (ReadOnlySpan<int> patch = _prior.Patch(extent, place); added < patch.Length; added++)
            {
                AddColumnsOf(patch[added], 1, sums);
            }

            double trace = 0;
            fixed (double* sum = sums)
            {
                for (int row = 0, entry = 0; row < _prior.Channels; row++)
                {
                    for (int column = 0; column <= row; column++, entry++)
                    {
                        Grams[extent][entry][place] = VectorMath.Dot(sum + (row * rows), sum + (column * rows), rows);
                    }

                    trace += Grams[extent][entry - 1][place];
                }
            }

            // Around a place with no columns, the smallest patch that has some sets the size.
            ofPlace = ofPlace > 0 ? ofPlace : Math.Min(1, trace);
            double squaredScale = trace > Cancelled * ofPlace ? ofPlace / trace : 0;
            Scales[extent][place] = Math.Sqrt(squaredScale);
            foreach (double[] entry in Grams[extent])
            {
                entry[place] *= squaredScale;
            }
        }
    }
}
