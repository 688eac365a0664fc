using Microsoft.ML.MultiTaskWasserstein.Preprocessing;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>Decides whether a search should put the labels in units of their own, and which.</summary>
internal static class LabelScaling
{
    /// <summary>
    /// Each response's spread over the mean spread, or null if all are best left in common units. Different targets
    /// always get their own. The tasks of one target do only where their spreads differ by far more than chance.
    /// </summary>
    /// <param name="centered">Whether spreads are taken around the labels' means.</param>
    public static double[]? Choose(Dataset data, bool centered)
    {
        double Spread(IEnumerable<int> responses)
        {
            (double Weight, float Label)[] rows =
            [
                .. responses
                    .SelectMany(response => data.WeightsOf(response).Zip(data.Response(response).Labels))
                    .Where(row => row.First > 0),
            ];
            double origin = centered && rows.Length > 0 ? rows[0].Label : 0;
            double Mean(Func<double, double> of) =>
                rows.Sum(row => row.Weight * of(row.Label - origin)) / rows.Sum(row => row.Weight);

            double mean = centered ? Mean(label => label) : 0;
            return Math.Sqrt(Mean(label => (label - mean) * (label - mean)));
        }

        IEnumerable<double> OfTarget(int[] responses)
        {
            // The log of a spread from n rows is uncertain by about 1 / √(n − 1), and the extremes of T tasks lie
            // √(2 log T) of those from the middle.
            double[] spreads = Array.ConvertAll(responses, response => Spread([response]));
            double[] positive = Array.FindAll(spreads, spread => spread > 0);
            int fewest = responses
                .Where((_, index) => spreads[index] > 0)
                .Select(response => data.WeightsOf(response).Count(weight => weight > 0))
                .DefaultIfEmpty()
                .Min();
            double chance = Math.Exp(4 * Math.Sqrt(2 * Math.Log(positive.Length) / Math.Max(0, fewest - 1)));
            return positive.Length > 1 && positive.Max() > 3 * chance * positive.Min()
                ? spreads
                : Enumerable.Repeat(Spread(responses), responses.Length);
        }

        double[] all = [.. Enumerable.Range(0, data.Responses).Chunk(data.Tasks.Length).SelectMany(OfTarget)];
        double[] known = Array.FindAll(all, spread => spread > 0);
        double typical = known.DefaultIfEmpty().Average();
        return known.Length > 1 && (data.Outputs > 1 || known.Min() < known.Max())
            ? Array.ConvertAll(all, spread => spread > 0 ? spread / typical : 1)
            : null;
    }
}
