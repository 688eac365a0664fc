namespace Mtw.Tests;

/// <summary>The list of sources among made-up genotypes, whose neighbouring markers are correlated.</summary>
public sealed class SourceListTests : IDisposable
{
    private const int Markers = 60;

    private readonly TemporaryFolder _folder = new();

    [Fact]
    public void NegatingATargetOnlyNegatesItsAmplitudes()
    {
        (float[][] markers, float[][] traits) = Draw(0, 100, [(10, 1), (40, 0.4)], traits: 3);
        MultiTaskModelParameters plain = Fit(markers, traits);
        MultiTaskModelParameters negated = Fit(markers, [traits[0], [.. traits[1].Select(value => -value)], traits[2]]);
        Assert.Equal(plain.AllProbabilities(), negated.AllProbabilities());
        (TaskSource before, TaskSource after) = (plain.Sources[0].Tasks[1], negated.Sources[0].Tasks[1]);
        Assert.Equal((before.Amplitude, before.AmplitudeLow), (-after.Amplitude, -after.AmplitudeHigh));
    }

    [Fact]
    public void OneStrongMarkerOfManyTargetsIsListedOnce()
    {
        (float[][] markers, float[][] traits) = Draw(1, 100, [(10, 3), (40, 1)], traits: 12);
        MultiTaskModelParameters model = Fit(markers, traits);
        Assert.True(model.Summary.Converged);
        Assert.Equal(
            [10, 40],
            model.Sources.Where(source => source.Probability > 0.5).Select(source => source.Center).Order()
        );
    }

    [Fact]
    public void AlternativesFarApartAreOneEntry()
    {
        // Marker 50 is marker 10 with its alleles named the other way round.
        (float[][] markers, float[][] traits) = Draw(2, 100, [(10, 1)], traits: 1);
        Array.ForEach(markers, row => row[50] = 1 - row[10]);
        TaskSource source = Assert.Single(Fit(markers, traits).Sources, own => own.Probability > 0.5).Tasks[0];
        Assert.InRange(source.Probability, 0.99, 1);
        Assert.Subset(source.CredibleNeighborhood.ToHashSet(), new HashSet<int> { 10, 50 });
    }

    [Fact]
    public void NeighborhoodsAndAmplitudeIntervalsHold()
    {
        TaskSource[] found = Numbers.Make(40, seed =>
        {
            (float[][] markers, float[][] traits) = Draw(seed + 10, 80, [(30, 1.5)], traits: 1);
            return Fit(markers, traits).Sources[0].Tasks[0];
        });
        Assert.InRange(found.Count(source => source.CredibleNeighborhood.Contains(30)), 36, 40);
        Assert.InRange(
            found.Count(source =>
                Math.Abs(source.AmplitudeLow + source.AmplitudeHigh) is var sum
                && Math.Abs(sum - 3) <= source.AmplitudeHigh - source.AmplitudeLow
            ),
            34,
            40
        );

        // The standard error of the effect is 0.5 / (0.5 √80), and 95% takes four of those.
        Assert.InRange(found.Average(source => source.AmplitudeHigh - source.AmplitudeLow), 0.4, 0.6);
    }

    [Fact]
    public void ANearlySilentTwinLosesWhereTheFeaturesShareAUnit()
    {
        (float[][] markers, float[][] traits) = Draw(3, 100, [(10, 1)], traits: 1);
        Array.ForEach(markers, row => row[50] = row[10] / 64);
        Assert.InRange(Fit(markers, traits).GetSourceProbabilities(0)[50], 0.2, 0.8);
        Assert.InRange(Fit(markers, traits, sharesUnit: true).GetSourceProbabilities(0)[50], 0, 0.01);
    }

    [Fact]
    public void TheToolListsATablesSourcesByNameAndPiece()
    {
        (float[][] markers, float[][] traits) = Draw(4, 100, [(10, 1.5), (40, 1.5)], traits: 2);
        File.WriteAllLines(
            _folder["plants.csv"],
            markers
                .Select((row, plant) => CsvLine.Of([traits[0][plant], traits[1][plant], .. row]))
                .Prepend(string.Join(',', ["height", "=yield", .. Numbers.Make(Markers, at => $"m{at}")]))
        );

        // The map is in another order than the table, and its positions start again on each chromosome.
        File.WriteAllLines(
            _folder["map.csv"],
            Numbers.Make(Markers, at => $"m{at},{1 + (at / 30)},{at % 30}").Reverse().Prepend("marker,chr,cM")
        );
        string[] arguments =
        [
            "sources",
            _folder["plants.csv"],
            "--label",
            "height",
            "=yield",
            "--points",
            _folder["map.csv"],
            "--pieces",
            "chr",
            "--output",
            _folder.Root,
        ];
        (int code, string output, string errors) = Repository.Run(
            Repository.Start(
                "src/Microsoft.ML.MultiTaskWasserstein.Tool",
                [.. arguments, "--seed", "3", "--max-sources", "2"]
            )
        );
        Assert.True(code == 0, errors);
        Assert.Contains("2 separate pieces", output, StringComparison.Ordinal);
        Assert.Contains("Raise --max-sources", errors, StringComparison.Ordinal);
        Assert.Equal(
            ["'=yield m10 1", "'=yield m40 2", "height m10 1", "height m40 2"],
            File.ReadLines(_folder["sources.csv"])
                .Skip(1)
                .Select(line => line.Split(','))
                .Select(cells => $"{cells[3]} {cells[5]} {cells[^1]}")
                .Order(StringComparer.Ordinal)
        );

        var line = new LineOfPlaces([0, 1, 0, 1], ["a", "a", "b", "b"]);
        Assert.Equal([[0, 1], [2, 3]], line.Pieces);
        Assert.True(line.Xs[2] > line.Xs[1]);
    }

    public void Dispose() => _folder.Dispose();

    /// <summary>
    /// Alleles of 0 and 1 that change between a tenth of the neighbours. Each trait has signs of its own.
    /// </summary>
    private static (float[][] Markers, float[][] Traits) Draw(
        int seed,
        int rows,
        (int Marker, double Size)[] effects,
        int traits
    )
    {
        var random = new Random(seed);
        float[][] markers = Numbers.Make(rows, _ =>
        {
            int allele = random.Next(2);
            return Numbers.Make(Markers, _ => (float)(allele ^= random.Next(10) == 0 ? 1 : 0));
        });
        float[] Trait()
        {
            int[] signs = Array.ConvertAll(effects, _ => (2 * random.Next(2)) - 1);
            return Array.ConvertAll(markers, row =>
                (float)(
                    effects.Zip(signs, (effect, sign) => sign * effect.Size * row[effect.Marker]).Sum()
                    + (0.5 * random.NextGaussian())
                )
            );
        }

        return (markers, Numbers.Make(traits, _ => Trait()));
    }

    private static MultiTaskModelParameters Fit(float[][] markers, float[][] traits, bool sharesUnit = false)
    {
        MLContext ml = Contexts.Create(0);
        var options = new SourceLocalizationOptions
        {
            GroundMetric = GroundMetric.Grid(Markers),
            AllowExtendedSources = false,
            FeaturesShareAUnit = sharesUnit,
        };
        return ml.Regression.Trainers.SourceLocalization(options).Fit(Views.Wide(ml, markers, traits)).Model;
    }
}
