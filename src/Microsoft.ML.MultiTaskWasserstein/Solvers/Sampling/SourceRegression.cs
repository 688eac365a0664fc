using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;
using TensorPrimitives = System.Numerics.Tensors.TensorPrimitives;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Sampling;

/// <summary>
/// One task's labels y regressed on the columns Z of the sources that it has. With the ridge ρ = σ² / τ², the
/// amplitudes are normal with mean <c>(ZᵀZ + ρ)⁻¹ Zᵀy</c> and covariance <c>σ² (ZᵀZ + ρ)⁻¹</c>, as long as their signs
/// are free. All of that follows from the Cholesky factor L of the Gram matrix of Z and y together. These matrices have
/// a few dozen entries, so only the factorisation is a tensor operation.
/// </summary>
internal sealed class SourceRegression
{
    private readonly SourceTask _task;
    private readonly ChainState _state;
    private readonly int _index;

    // The slots of Z's columns, and the products of those columns and then of y with every feature's.
    private readonly int[] _slots;
    private readonly double[][] _lines;

    // ZᵀZ and Zᵀy: the lower triangle, by rows, with y last.
    private readonly double[][] _gram;

    // The same rows of L⁻¹, once it is known.
    private double[][] _inverse = [];

    /// <summary>Without the factorisation, which <see cref="Factored"/> adds.</summary>
    public SourceRegression(SourceProblem problem, ChainState state, int task, SlotCorrelations correlations)
    {
        (_task, _state, _index) = (problem.Tasks[task], state, task);
        _slots = [.. Enumerable.Range(0, state.Slots.Length).Where(slot => state.Slots[slot]?.IsIn(task) == true)];
        _lines = [.. _slots.Select(slot => correlations.Load(task, slot, state.Slots[slot]!)), _task.LabelCorrelations];
        _gram = new double[Count + 1][];
        for (int row = 0; row <= Count; row++)
        {
            _gram[row] = new double[row + 1];
            for (int column = 0; column <= row; column++)
            {
                _gram[row][column] =
                    column < Count
                        ? _task.Columns.Inner(SourceAt(column).Extent, SourceAt(column).Places[task], _lines[row])
                        : _task.SquaredLength;
            }
        }
    }

    public int Count => _slots.Length;

    /// <summary>
    /// The log of the labels' density at the best noise level, up to a constant. It takes the signs to be right, which
    /// doubles each amplitude's prior.
    /// </summary>
    public double LogEvidence =>
        (_task.Freedom * Math.Log(_inverse[Count][Count]))
        + _inverse.Take(Count).Sum(row => Math.Log(2 * row[^1] * Math.Sqrt(_state.Ridge(_index))));

    /// <summary>Every task's regression on the sources of a state.</summary>
    public static SourceRegression[] Factored(SourceProblem problem, ChainState state, SlotCorrelations correlations)
    {
        using var scope = NewDisposeScope();
        SourceRegression[] all =
        [
            .. problem.Tasks.Select((_, task) => new SourceRegression(problem, state, task, correlations)),
        ];
        int size = all.Max(own => own.Count) + 1;
        double[] matrices = new double[all.Length * size * size];
        for (int line = 0; line < all.Length * size; line++)
        {
            // Smaller systems are filled up with the identity.
            (int task, int row) = Math.DivRem(line, size);
            all[task]._gram.ElementAtOrDefault(row)?.CopyTo(matrices, line * size);
            matrices[(line * size) + row] +=
                row < all[task].Count ? state.Ridge(task)
                : row > all[task].Count ? 1
                : 0;
        }

        Tensor factors = problem.Compute.Upload(matrices, all.Length, size, size).RobustCholesky();
        double[] inverses = linalg
            .solve_triangular(
                factors,
                eye(size, dtype: ScalarType.Float64, device: problem.Compute.Device),
                upper: false
            )
            .Download();
        foreach (SourceRegression own in all)
        {
            own._inverse =
            [
                .. own._gram.Select(
                    (entries, row) => inverses.AsSpan(((own._index * size) + row) * size, entries.Length).ToArray()
                ),
            ];
        }

        return all;
    }

    /// <summary>
    /// Writes the matrix that takes a column's entries in <see cref="SlotCorrelations"/> to its coordinates in the span
    /// of Z, and in the last row to its product with the residual, over σ√2.
    /// </summary>
    public void WriteProjection(Span<double> matrix, int columns)
    {
        for (int row = 0; row <= Count; row++)
        {
            Span<double> line = row < Count ? matrix[(row * columns)..] : matrix[^columns..];
            double factor = row < Count ? 1 : 1 / (_inverse[row][row] * Math.Sqrt(2 * _state.NoiseVariances[_index]));
            for (int column = 0; column <= row; column++)
            {
                line[column < Count ? _slots[column] : columns - 1] = factor * _inverse[row][column];
            }
        }
    }

    /// <summary>
    /// Draws the amplitude of one more source with its sign, and then those of the others with their signs free.
    /// </summary>
    /// <param name="added">The source, whose amplitude in this task is set; null for none.</param>
    /// <param name="slots">A copy of the state's slots, whose amplitudes in this task are set.</param>
    /// <param name="random">The chain's.</param>
    /// <returns>Whether all signs came out right.</returns>
    public bool DrawAmplitudes(Source? added, Source?[] slots, Random random)
    {
        double noise = Math.Sqrt(_state.NoiseVariances[_index]);
        double[] coordinates = Whiten(_gram[Count]);
        if (added?.IsIn(_index) == true)
        {
            double[] products = Array.ConvertAll(_lines, line =>
                _task.Columns.Inner(added.Extent, added.Places[_index], line)
            );
            double[] overlap = Whiten(products);
            double precision = Math.Max(0, 1 - VectorMath.Dot(overlap, overlap)) + _state.Ridge(_index);
            double mean = (products[Count] - VectorMath.Dot(overlap, coordinates)) / precision;
            added.Amplitudes[_index] =
                added.Sign * random.PositiveNormal(added.Sign * mean, noise / Math.Sqrt(precision));
            TensorPrimitives.MultiplyAdd<double>(overlap, -added.Amplitudes[_index], coordinates, coordinates);
        }

        double[] amplitudes = new double[Count];
        for (int row = 0; row < Count; row++)
        {
            Span<double> reached = amplitudes.AsSpan(0, row + 1);
            TensorPrimitives.MultiplyAdd<double>(
                _inverse[row],
                coordinates[row] + (noise * random.Normal()),
                reached,
                reached
            );
        }

        bool signsHold = true;
        for (int column = 0; column < Count; column++)
        {
            slots[_slots[column]]!.Amplitudes[_index] = amplitudes[column];
            signsHold &= amplitudes[column] * SourceAt(column).Sign > 0;
        }

        return signsHold;
    }

    /// <summary>
    /// Redraws each amplitude of a copy of the slots given the others, which never fails, and returns the squared
    /// length of the residual.
    /// </summary>
    public double RedrawAmplitudesInTurn(Source?[] slots, Random random)
    {
        double[] amplitudes = [.. _slots.Select(slot => slots[slot]!.Amplitudes[_index]), -1];
        double Correlation(int row) =>
            -amplitudes
                .Select((amplitude, column) => amplitude * _gram[Math.Max(row, column)][Math.Min(row, column)])
                .Sum();
        double precision = 1 + _state.Ridge(_index);
        for (int column = 0; column < Count; column++)
        {
            Source source = slots[_slots[column]]!;
            amplitudes[column] = 0;
            source.Amplitudes[_index] = amplitudes[column] =
                source.Sign
                * random.PositiveNormal(
                    source.Sign * Correlation(column) / precision,
                    Math.Sqrt(_state.NoiseVariances[_index] / precision)
                );
        }

        return Math.Max(
            SourceTask.NoiseFloor,
            -amplitudes.Select((amplitude, row) => amplitude * Correlation(row)).Sum()
        );
    }

    private Source SourceAt(int column) => _state.Slots[_slots[column]]!;

    /// <summary>L⁻¹Zᵀv, from Zᵀv.</summary>
    private double[] Whiten(double[] products)
    {
        double[] coordinates = new double[Count];
        for (int row = 0; row < Count; row++)
        {
            coordinates[row] = TensorPrimitives.Dot<double>(_inverse[row], products.AsSpan(0, row + 1));
        }

        return coordinates;
    }
}
