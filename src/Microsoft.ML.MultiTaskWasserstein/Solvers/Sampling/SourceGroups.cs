namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Sampling;

/// <summary>
/// Finds the same source again in different draws, where it may be in any slot. The center that most draws have a
/// source close to is taken first, with the nearest source of its sign from each draw, and so on with those that are
/// left.
/// </summary>
internal static class SourceGroups
{
    /// <summary>Sources that are in a smaller share of the draws are not listed.</summary>
    private const double LeastProbability = 0.05;

    /// <summary>How many features around a center count as close to it.</summary>
    private const int Close = 7;

    /// <summary>Each group has at most one source from each draw. The largest comes first.</summary>
    public static IEnumerable<Source[]> Of(SourcePrior prior, Draw[] draws)
    {
        List<Source>[] left = Array.ConvertAll(draws, draw =>
            draw.State.Sources.Where(source => source.Places.Any(place => place != Source.Absent)).ToList()
        );
        List<Source[]> groups = [];
        while (Array.Exists(left, sources => sources.Count > 0))
        {
            Dictionary<(int Center, int Sign), int> counts = left.SelectMany(sources => sources)
                .GroupBy(source => (source.Center, source.Sign))
                .ToDictionary(same => same.Key, same => same.Count());
            (int center, int sign) = counts
                .Keys.Order()
                .MaxBy(key =>
                    prior
                        .Neighborhoods[key.Center]
                        .Features.Take(Close)
                        .Sum(other => counts.GetValueOrDefault((other, key.Sign)))
                );
            int RankOf(Source source) =>
                source.Sign == sign ? Array.IndexOf(prior.Neighborhoods[center].Features, source.Center) : -1;
            List<Source> group = [];
            foreach (List<Source> sources in left)
            {
                if (sources.Where(source => RankOf(source) >= 0).MinBy(RankOf) is { } nearest)
                {
                    group.Add(nearest);
                    sources.Remove(nearest);
                }
            }

            groups.Add([.. group]);
        }

        return groups
            .Where(group => group.Length >= LeastProbability * draws.Length)
            .OrderByDescending(group => group.Length);
    }
}
