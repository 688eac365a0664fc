namespace Mtw.Tests;

/// <summary>
/// The posterior of the model in docs/sources.md, for two tasks, five places on a line and at most two sources. It
/// sums over every arrangement and integrates the amplitudes and their scale on grids, with none of the sampler's code.
/// </summary>
internal sealed class ExactPosterior
{
    public const int Features = 5;

    private const int Absent = -1;

    // Midpoints. Labels and columns have length 1, and the amplitudes' posterior ends well before 2.4.
    private static readonly double[] Amplitudes = Numbers.Make(60, index => (index + 0.5) * Step);
    private static readonly double[] Variances = Numbers.Geometric(0.005, 2000, 28);

    private readonly double[][][] _columns;
    private readonly double[][] _labels;
    private readonly Dictionary<(int Task, Atom First, Atom Second), (double Mass, double Moment)[]> _integrals = [];

    private readonly double _labelCount;
    private readonly Density? _unsigned;

    /// <summary>For sources with one amplitude in each task.</summary>
    /// <param name="trial">With no intercept.</param>
    /// <param name="signs">Those that a source may have.</param>
    /// <param name="extents">1 for single features, and 4 with the patches of radius 1, 2 and 3.</param>
    public ExactPosterior(Trial trial, int[] signs, int extents)
    {
        double[][][] columns = Array.ConvertAll(trial.Designs, rows =>
            Numbers.Make(Features, feature => Array.ConvertAll(rows, row => (double)row[feature]))
        );
        double[][] labels = Array.ConvertAll(trial.Labels, own => Array.ConvertAll(own, label => (double)label));
        _columns = Array.ConvertAll(columns, own => Array.ConvertAll(own, Unit));
        _labels = Array.ConvertAll(labels, Unit);
        _labelCount = labels[0].Length;
        SumOverArrangements(signs, extents);
        for (int index = 0; index < 2 * Features; index++)
        {
            (int task, int feature) = Math.DivRem(index, Features);
            Weights[index] *= Length(labels[task]) / Length(columns[task][feature]);
        }
    }

    /// <summary>For sources with several amplitudes, which have no sign. It gives no weights.</summary>
    public ExactPosterior(Density density, int labelCount, int extents)
    {
        _columns = [];
        _labels = [];
        _labelCount = labelCount;
        _unsigned = density;
        SumOverArrangements([0], extents);
    }

    /// <summary>Of a task's labels given its sources' patches, for each prior variance of an amplitude.</summary>
    public delegate double[] Density(int task, int[][] patches, double[] variances);

    private void SumOverArrangements(int[] signs, int extents)
    {
        Atom[][] sources =
        [
            .. from sign in signs
            from otherSign in signs
            from extent in Enumerable.Range(0, extents)
            from first in Enumerable.Range(Absent, Features + 1)
            from second in Enumerable.Range(Absent, Features + 1)
            where (first != Absent || sign == signs[0]) && (second != Absent || otherSign == signs[0])
            select new Atom[] { new(sign, extent, first), new(otherSign, extent, second) },
        ];
        double total = 0;
        foreach (
            Atom[][] group in (Atom[][][])
                [
                    [],
                    .. sources.Select(one => new[] { one }),
                    .. sources.SelectMany(_ => sources, (one, other) => new[] { one, other }),
                ]
        )
        {
            bool sharesAPlace =
                group is [var one, var other]
                && one.Zip(other).Any(atoms => atoms.First.Place == atoms.Second.Place && atoms.First.Place != Absent);
            total += sharesAPlace
                ? 0
                : Add(group, Prior(group, extents) * (signs.Length > 1 ? PriorOfSigns(group) : 1));
        }

        for (int index = 0; index < 2 * Features; index++)
        {
            Probabilities[index] /= total;
            Weights[index] /= total;
        }
    }

    /// <summary>By task, then feature.</summary>
    public double[] Probabilities { get; } = new double[2 * Features];

    public double[] Weights { get; } = new double[2 * Features];

    private static double Step => 0.04;

    private static double Length(double[] vector) => Math.Sqrt(Dot(vector, vector));

    private static double Dot(double[] left, double[] right) => left.Zip(right, (a, b) => a * b).Sum();

    private static double[] Unit(double[] vector) =>
        Length(vector) is > 0 and var length ? Array.ConvertAll(vector, value => value / length) : vector;

    private static double Kernel(double spread, int center, int place)
    {
        double Weight(int feature)
        {
            int[] distances = Numbers.Make(Features, other => Math.Abs(other - center));
            double rank =
                distances.Count(own => own < distances[feature])
                + ((distances.Count(own => own == distances[feature]) - 1) / 2.0);
            return rank == 0 ? 1 : Math.Exp(-rank / spread);
        }

        return place == Absent ? 1 : Weight(place) / Enumerable.Range(0, Features).Sum(Weight);
    }

    /// <summary>The chances of absence and of each extent are integrated out, which makes them urns.</summary>
    private static double Prior(Atom[][] group, int extents)
    {
        double prior = group.Aggregate(1.0, (product, source) =>
            product * 0.7 * PlacePriors[source[0].Place + 1][source[1].Place + 1]
        );
        double[] presence = [1, 15];
        foreach (int side in group.SelectMany(source => source).Select(atom => atom.Place == Absent ? 0 : 1))
        {
            prior *= presence[side] / presence.Sum();
            presence[side]++;
        }

        (double[] kinds, double[] sizes) = ([1, extents > 1 ? 0.05 : 0], [0.3, 0.3, 0.3]);
        foreach (int extent in group.Select(source => source[0].Extent))
        {
            prior *= kinds[Math.Sign(extent)] / kinds.Sum();
            kinds[Math.Sign(extent)]++;
            if (extent > 0)
            {
                prior *= sizes[extent - 1] / sizes.Sum();
                sizes[extent - 1]++;
            }
        }

        return prior;
    }

    /// <summary>Each task follows the sources' signs, opposes them or ignores them.</summary>
    private static double PriorOfSigns(Atom[][] sources)
    {
        static double Chance(Atom atom, int expected) => atom.Place == Absent ? 1 : (1 + (atom.Sign * expected)) / 2.0;
        return (
            from first in Enumerable.Range(-1, 3)
            from second in Enumerable.Range(-1, 3)
            select sources.Aggregate(1.0, (product, source) =>
                product
                * ((int[])[1, -1]).Average(sign => Chance(source[0], sign * first) * Chance(source[1], sign * second))
            )
        ).Average();
    }

    /// <summary>Of a source's two places, each plus 1, averaged over its centers and spreads.</summary>
    private static double[][] PlacePriors { get; } =
        Numbers.Make(Features + 1, first =>
            Numbers.Make(Features + 1, second =>
                (
                    from spread in (double[])[0, 4, 16]
                    from center in Enumerable.Range(0, Features)
                    select Kernel(spread, center, first - 1) * Kernel(spread, center, second - 1)
                ).Average()
            )
        );

    /// <summary>Adds one arrangement to the sums, and returns its mass.</summary>
    private double Add(Atom[][] group, double prior)
    {
        Atom At(int source, int task) =>
            source < group.Length && group[source][task].Place != Absent ? group[source][task] : new(0, 0, Absent);

        // The inverse gamma's density, on a grid that is even in the logarithm.
        double Sum(int task, int source, bool moment)
        {
            (double Mass, double Moment)[] own = Integral(task, At(source, task), At(1 - source, task)),
                other = Integral(1 - task, At(0, 1 - task), At(1, 1 - task));
            return prior
                * Variances
                    .Select(
                        (variance, index) =>
                            Math.Exp(-8.0 / _labelCount / variance)
                            / Math.Sqrt(variance)
                            * other[index].Mass
                            * (moment ? own[index].Moment : own[index].Mass)
                    )
                    .Sum();
        }

        double mass = Sum(0, 0, moment: false);
        for (int task = 0; task < 2; task++)
        {
            Array.ForEach([.. At(0, task).Patch.Union(At(1, task).Patch)], feature =>
                Probabilities[(task * Features) + feature] += mass
            );
            foreach (int source in Enumerable.Range(0, 2).Where(source => At(source, task).Sign != 0))
            {
                double weight =
                    Sum(task, source, moment: true) * At(source, task).Sign / Length(Column(task, At(source, task)));
                Array.ForEach([.. At(source, task).Patch], feature => Weights[(task * Features) + feature] += weight);
            }
        }

        return mass;
    }

    private double[] Column(int task, Atom atom) =>
        Numbers.Make(_labels[task].Length, row => atom.Patch.Sum(feature => atom.Sign * _columns[task][feature][row]));

    /// <summary>
    /// For each variance, the labels' density and its moment in the first amplitude. A flat prior on σ leaves the sum
    /// of squared residuals to the power (1 − n) / 2.
    /// </summary>
    private (double Mass, double Moment)[] Integral(int task, Atom first, Atom second)
    {
        if (_integrals.TryGetValue((task, first, second), out (double, double)[]? known))
        {
            return known;
        }

        if (_unsigned is not null)
        {
            int[][] patches =
            [
                .. new[] { first, second }.Where(own => own.Place != Absent).Select(own => own.Patch.ToArray()),
            ];
            return _integrals[(task, first, second)] = Array.ConvertAll(_unsigned(task, patches, Variances), mass =>
                (mass, 0.0)
            );
        }

        (double[] y, double[] u, double[] v) = (_labels[task], Unit(Column(task, first)), Unit(Column(task, second)));
        (double uy, double vy, double uv) = (Dot(u, y), Dot(v, y), Dot(u, v));
        double[] Grid(Atom atom) => atom.Place == Absent ? [0] : Amplitudes;
        double[][] densities = Array.ConvertAll(Grid(first), a =>
            Array.ConvertAll(Grid(second), b =>
                Math.Pow(1 + (a * a) + (b * b) + (2 * ((a * b * uv) - (a * uy) - (b * vy))), (1 - y.Length) / 2.0)
            )
        );
        return _integrals[(task, first, second)] = Array.ConvertAll(Variances, variance =>
        {
            double[] HalfNormal(Atom atom) =>
                atom.Place == Absent
                    ? [1]
                    : Array.ConvertAll(Amplitudes, a =>
                        2 * Step * Math.Exp(-a * a / 2 / variance) / Math.Sqrt(Math.Tau * variance)
                    );
            double[] ofSecond = HalfNormal(second);
            double[] byFirst =
            [
                .. densities.Zip(HalfNormal(first), (line, chance) =>
                    chance * System.Numerics.Tensors.TensorPrimitives.Dot<double>(line, ofSecond)
                ),
            ];
            return (byFirst.Sum(), Dot(byFirst, Grid(first)));
        });
    }

    /// <summary>A source in one task.</summary>
    private readonly record struct Atom(int Sign, int Extent, int Place)
    {
        public IEnumerable<int> Patch =>
            Place == Absent
                ? []
                : Enumerable.Range(Place - Extent, (2 * Extent) + 1).Where(feature => feature is >= 0 and < Features);
    }
}
