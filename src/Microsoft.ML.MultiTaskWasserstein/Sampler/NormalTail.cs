using System.Runtime.CompilerServices;

namespace Microsoft.ML.MultiTaskWasserstein.Sampler;

/// <summary>The logarithm of the complementary error function, which .NET lacks, to about 1e-4.</summary>
internal static class NormalTail
{
    /// <summary>Below this, erfc is 2 to rounding. Soon after the end, it is too small for a double.</summary>
    private const int Start = -6;

    private const int End = 26;
    private const int StepsInAUnit = 64;

    /// <summary>log erfc(x) + max(x, 0)², which is nearly straight between the steps.</summary>
    private static readonly double[] Table = Tabulate();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double LogErfc(double x)
    {
        if (x >= End)
        {
            return Asymptote(x);
        }

        double position = x > Start ? (x - Start) * StepsInAUnit : 0;
        int step = Math.Min((int)position, Table.Length - 2);
        return Table[step] + ((position - step) * (Table[step + 1] - Table[step])) - (x > 0 ? x * x : 0);
    }

    private static double Asymptote(double x) => -(x * x) - Math.Log(x * Math.Sqrt(Math.PI)) - (0.5 / (x * x));

    /// <summary>Integrates the density from the far end, by Simpson's rule.</summary>
    private static double[] Tabulate()
    {
        const double Step = 1.0 / StepsInAUnit;
        static double Density(double x) => 2 / Math.Sqrt(Math.PI) * Math.Exp(-x * x);
        double[] table = new double[((End - Start) * StepsInAUnit) + 1];
        double tail = Math.Exp(Asymptote(End));
        for (int index = table.Length - 1; index >= 0; index--)
        {
            double x = Start + (index * Step);
            table[index] = Math.Log(tail) + (x > 0 ? x * x : 0);
            tail += Step / 6 * (Density(x) + (4 * Density(x - (Step / 2))) + Density(x - Step));
        }

        return table;
    }
}
