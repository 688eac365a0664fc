namespace Benchmarks;

/// <summary>
/// Sources among real genotypes: made-up effects in mice, beside SuSiE, and all traits of arabidopsis.
/// </summary>
internal static class GenotypeSuite
{
    private const int Traits = 20;
    private const int Effects = 4;

    public static void Run(Bench bench)
    {
        if (!bench.HasData)
        {
            Console.WriteLine("Skipped the genotypes: give the folder that holds data/more-sets with --shared.");
            return;
        }

        float[][] Read(string set, string name) =>
            new NpyArray(Path.Combine(bench.Shared, "data", "more-sets", set, name + ".npy")).Rows();
        GroundMetric MapOf(string set) =>
            GroundMetric.FromPoints(
                Numbers.ToMatrix(Array.ConvertAll(Read(set, "points"), point => new double[] { point[0] }))
            );

        float[][] metabolites = Read("arabidopsis", "labels");
        (MultiTaskModelParameters all, double seconds) = Bench.Time(
            () =>
                Fit(
                    Read("arabidopsis", "features"),
                    Numbers.Make(metabolites[0].Length, trait => Array.ConvertAll(metabolites, row => row[trait])),
                    MapOf("arabidopsis"),
                    bench.Split
                ),
            repeats: 1
        );
        Console.WriteLine(
            $"arabidopsis, all {all.TaskNames.Count} traits, in {Bench.Seconds(seconds)} s:\n{all.Explain()}"
        );

        (float[][] mice, GroundMetric map) = (Read("mice", "features"), MapOf("mice"));
        Terminal.PrintTable(
            $"{Traits} made-up traits of {Effects} markers each, in {mice[0].Length} markers of mice",
            [
                "Mice",
                "Variance explained",
                "Method",
                "Listed",
                "Sets that hold a true marker",
                "True markers in a set",
                "Median set",
                "Seconds",
            ],
            [
                .. Compare(bench, mice[..150], map, 0.5),
                .. Compare(bench, mice[..500], map, 0.3),
                .. Compare(bench, mice, map, 0.15),
            ]
        );
    }

    /// <summary>With the settings of <c>mtw sources</c> for a table.</summary>
    private static MultiTaskModelParameters Fit(
        float[][] markers,
        float[][] traits,
        GroundMetric map,
        int seed,
        int? threads = null
    )
    {
        MLContext ml = Contexts.Create(seed);
        var options = new SourceLocalizationOptions
        {
            GroundMetric = map,
            AllowExtendedSources = false,
            NumberOfThreads = threads,
        };
        return ml.Regression.Trainers.SourceLocalization(options).Fit(Views.Wide(ml, markers, traits)).Model;
    }

    private static IEnumerable<string[]> Compare(Bench bench, float[][] markers, GroundMetric map, double share)
    {
        var random = new Random(bench.Split);
        int[][] truths = Numbers.Make(Traits, _ => random.Shuffled(Enumerable.Range(0, markers[0].Length))[..Effects]);
        float[][] traits = Array.ConvertAll(truths, truth =>
        {
            double[] effects = Array.ConvertAll(truth, _ => random.NextGaussian());
            double[] signal = Array.ConvertAll(markers, row =>
                truth.Zip(effects, (marker, effect) => effect * row[marker]).Sum()
            );
            double mean = signal.Average();
            double noise = Numbers.RootMeanSquare(signal.Select(value => value - mean)) * Math.Sqrt((1 / share) - 1);
            return Array.ConvertAll(signal, value => (float)(value + (noise * random.NextGaussian())));
        });
        string[] Row(string method, int[][][] sets, double seconds)
        {
            int[] sizes = [.. sets.SelectMany(own => own).Select(set => set.Length).Order()];
            int holding = sets.Zip(truths, (own, truth) => own.Count(set => set.Intersect(truth).Any())).Sum();
            int found = sets.Zip(truths, (own, truth) => truth.Count(marker => own.Any(set => set.Contains(marker))))
                .Sum();
            return
            [
                $"{markers.Length}",
                $"{share:P0}",
                method,
                $"{sizes.Length}",
                $"{(double)holding / sizes.Length:P0}",
                $"{found} of {Traits * Effects}",
                $"{sizes.ElementAtOrDefault(sizes.Length / 2)}",
                Bench.Seconds(seconds),
            ];
        }

        var ours = ProgressBar.Map("Traits", traits, trait =>
            Bench.Time(() => Fit(markers, [trait], map, bench.Split, threads: 1), repeats: 1)
        );
        foreach (double least in (double[])[0.5, 0.95])
        {
            yield return Row(
                $"Ours, over {least}",
                Array.ConvertAll(ours, fit =>
                    fit.Result.Sources.Where(source => source.Probability > least)
                        .Select(source => source.Tasks[0].CredibleNeighborhood.ToArray())
                        .ToArray()
                ),
                ours.Average(fit => fit.Seconds)
            );
        }

        bench.Hand("markers", markers);
        bench.Hand("traits", traits);
        if (bench.Peer("susie_sets.R", $"{markers.Length}") is { } numbers)
        {
            var left = new Queue<int>(numbers.Skip(1).Select(number => (int)number));
            yield return Row(
                "SuSiE",
                Array.ConvertAll(traits, _ =>
                    Numbers.Make(left.Dequeue(), _ => Numbers.Make(left.Dequeue(), _ => left.Dequeue()))
                ),
                numbers[0]
            );
        }
    }
}
