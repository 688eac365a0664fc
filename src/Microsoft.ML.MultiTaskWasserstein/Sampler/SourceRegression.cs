using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Sampler;

/// <summary>
/// One task's labels Y regressed on the columns Z of the sources that it has. With the ridge ρ = σ² / τ², each
/// component's amplitudes are normal with mean <c>(ZᵀZ + ρ)⁻¹ Zᵀy</c> and covariance <c>σ² (ZᵀZ + ρ)⁻¹</c>, as long as
/// their signs are free. All of that follows from the Cholesky factor L of <c>ZᵀZ + ρ</c>, which has a few dozen rows.
/// </summary>
internal sealed class SourceRegression
{
    private readonly ChainState _state;
    private readonly int _index;
    private readonly Source[] _sources;
    private readonly double[][]?[] _lines;

    // The lower triangle of ZᵀZ, and then Zᵀy for each component.
    private readonly double[][] _gram;

    /// <param name="state">Gives the sources. Amplitudes that are drawn go into them.</param>
    /// <param name="added">A further source, which comes last.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public SourceRegression(SourceTask task, int index, ChainState state, Source? added = null)
    {
        Task = task;
        _index = index;
        _state = state;
        _sources = [.. state.Slots.Append(added).Where(source => source?.IsIn(index) == true)!];
        _lines = new double[_sources.Length][][];
        Channels = task.Columns.Width / task.Data.Design.Rows;
        Size = _sources.Length * Channels;
        _gram = new double[Size + task.Components][];
        Factor = new double[_gram.Length][];
        for (int row = 0; row < _gram.Length; row++)
        {
            double[] gram = _gram[row] = new double[Math.Min(row + 1, Size)];
            double[] factor = Factor[row] = new double[gram.Length];
            for (int column = 0; column < gram.Length; column++)
            {
                double left = gram[column] = Product(row, column);
                for (int earlier = 0; earlier < column; earlier++)
                {
                    left -= factor[earlier] * Factor[column][earlier];
                }

                factor[column] = column < row ? left / Factor[column][column] : Math.Sqrt(Math.Max(0, left) + Ridge);
            }
        }
    }

    public SourceTask Task { get; }

    public int Channels { get; }

    /// <summary>The columns of Z.</summary>
    public int Size { get; }

    /// <summary>The rows of L, and then <c>L⁻¹Zᵀy</c> for each component.</summary>
    public double[][] Factor { get; }

    public double Ridge => _state.Ridge(_index);

    /// <summary>The factor that turns a source's sign into that of its amplitude in this task.</summary>
    public int Polarity => _state.Polarities[_index];

    /// <summary>The places that these sources leave to no other.</summary>
    public IEnumerable<int> Excluded => _sources.SelectMany(source => Task.Columns.ExcludedBy(source.Places[_index]));

    public double NoiseVariance => _state.NoiseVariances[_index];

    /// <summary>
    /// The log of the labels' density at the best noise level, up to a constant. It takes any signs to be right, which
    /// doubles their amplitudes' prior, and includes the <see cref="SourceDesign.LogPriors"/>.
    /// </summary>
    public double LogEvidence =>
        (-Task.Freedom / 2.0 * Math.Log(SourceTask.NoiseFloor + Unexplained().Sum()))
        + (Task.Components * Factor.Take(Size).Sum(row => Math.Log(Math.Sqrt(Ridge) / row[^1])))
        + (Math.Log(2) * _sources.Count(source => Polarity * source.Sign != Source.Unsigned))
        + _sources.Sum(source => Task.Data.Design.LogPriors[source.Places[_index]]);

    public static SourceRegression[] OfAll(SourceProblem problem, ChainState state) =>
        [.. problem.Tasks.Select((task, index) => new SourceRegression(task, index, state))];

    /// <summary>The line of a column of Z, or of a component after those.</summary>
    public double[] Line(int row)
    {
        if (row >= Size)
        {
            return Task.LabelLines[row - Size];
        }

        Source source = _sources[row / Channels];
        return (_lines[row / Channels] ??= Task.Columns.Lines(source.Extent, source.Places[_index]))[row % Channels];
    }

    /// <summary>For each component, the least value of the squared residual plus the ridge's term.</summary>
    public IEnumerable<double> Unexplained() =>
        Task.SquaredLengths.Zip(Factor.Skip(Size), (all, line) => Math.Max(0, all - VectorMath.Dot(line, line)));

    /// <summary>
    /// Sets the amplitudes to their mean or, given random numbers, draws them under the noise that each component's own
    /// residual shows. Their signs are free.
    /// </summary>
    public void SetAmplitudesByResidual(Random? random = null)
    {
        double[] noise = [.. Unexplained().Select(squares => Math.Sqrt(squares / Math.Max(1, Task.Data.Rows - Size)))];
        SetAmplitudes((_, component, mean) => random?.SignedNormal(Source.Unsigned, mean, noise[component]) ?? mean);
    }

    /// <summary>Draws all amplitudes with their signs free, and tells whether the signs came out right.</summary>
    /// <param name="signed">The last source, if its amplitude is to be drawn with its sign.</param>
    public bool DrawAmplitudes(Random random, Source? signed = null)
    {
        double noise = Math.Sqrt(NoiseVariance);
        int sign = signed?.IsIn(_index) == true ? Polarity * signed.Sign : Source.Unsigned;
        SetAmplitudes((row, _, mean) => random.SignedNormal(row == Size - 1 ? sign : Source.Unsigned, mean, noise));
        return Array.TrueForAll(_sources, source => source.Amplitudes[_index][0] * Polarity * source.Sign >= 0);
    }

    /// <summary>Redraws each signed amplitude given the others, which never fails.</summary>
    public void RedrawAmplitudesInTurn(Random random)
    {
        for (int row = 0; row < Size; row++)
        {
            double precision = _gram[row][row] + Ridge;
            double withoutIt = Correlation(row, 0) + (_gram[row][row] * Amplitude(row, 0));
            int sign = Polarity * _sources[row].Sign;
            _sources[row].Amplitudes[_index] =
            [
                random.SignedNormal(sign, withoutIt / precision, Math.Sqrt(NoiseVariance / precision)),
            ];
        }
    }

    /// <summary>‖Y − ZA‖² at the sources' amplitudes.</summary>
    public double SquaredResidual()
    {
        double sum = Task.SquaredLength;
        for (int component = 0; component < Task.Components; component++)
        {
            for (int row = 0; row < Size; row++)
            {
                sum -= Amplitude(row, component) * (_gram[Size + component][row] + Correlation(row, component));
            }
        }

        return Math.Max(SourceTask.NoiseFloor, sum);
    }

    private double Amplitude(int row, int component) =>
        _sources[row / Channels].Amplitudes[_index][(row % Channels * Task.Components) + component];

    /// <summary>The product of a column of Z with a component's residual.</summary>
    private double Correlation(int row, int component)
    {
        double sum = _gram[Size + component][row];
        for (int column = 0; column < Size; column++)
        {
            sum -= _gram[Math.Max(row, column)][Math.Min(row, column)] * Amplitude(column, component);
        }

        return sum;
    }

    /// <summary>
    /// A product of two sources' columns is read from the earlier one's line, so the last needs none.
    /// </summary>
    private double Product(int row, int column)
    {
        if (row < Size && row / Channels == column / Channels)
        {
            Source ofRow = _sources[row / Channels];
            int entry = SmallSystems.EntryOf(row % Channels, column % Channels);
            return Task.Columns.Grams[ofRow.Extent][entry][ofRow.Places[_index]];
        }

        (int patch, int line) = row < Size ? (row, column) : (column, row);
        Source source = _sources[patch / Channels];
        return Task.Columns.Inner(source.Extent, source.Places[_index], patch % Channels, Line(line));
    }

    /// <summary>Back substitution: the amplitudes are <c>L⁻ᵀc</c>, for coordinates c drawn around their mean.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void SetAmplitudes(Func<int, int, double, double> coordinate)
    {
        int components = Task.Components;
        double[] all = new double[Size * components];
        for (int row = Size - 1; row >= 0; row--)
        {
            Span<double> ofRow = all.AsSpan(row * components, components);
            for (int component = 0; component < components; component++)
            {
                ofRow[component] =
                    (ofRow[component] + coordinate(row, component, Factor[Size + component][row])) / Factor[row][row];
            }

            for (int earlier = 0; earlier < row; earlier++)
            {
                VectorMath.AddScaled(all.AsSpan(earlier * components, components), -Factor[row][earlier], ofRow);
            }
        }

        int each = Channels * components;
        for (int source = 0; source < _sources.Length; source++)
        {
            _sources[source].Amplitudes[_index] = all[(source * each)..((source + 1) * each)];
        }
    }
}
