using System.Text;
using Microsoft.ML.MultiTaskWasserstein.Remote;

namespace Mtw.Tests;

public class ParcelTests
{
    [Fact]
    public void ChainsThroughParcelsGiveTheSameModelToTheBit()
    {
        var executor = new ParcelExecutor();
        Trial trial = SourceSetup.Clear(signalToNoise: 2);
        Assert.Equal(
            SourceSetup.Fit(trial).Record.ToJson(),
            SourceSetup.Fit(trial, adjust: options => options.Executor = executor).Record.ToJson()
        );
        Assert.Equal(0, executor.OpenSessions);

        using var worker = new JobWorker(executor.Data!);
        ChainJob job = JobBytes.Read<ChainJob>(executor.Orders[^1]);
        ChainState astray = job.Start!.With(0, job.Start.Sources.First() with { Site = 3 * SourceSetup.Features });
        Close.Fails<InvalidDataException>(
            () => worker.Run(JobBytes.Write(job with { Start = astray }), () => { }, default),
            "not those of a job"
        );
    }

    [Fact]
    public void ALargeArrayTravelsOnceAndInPieces()
    {
        double[] large = Numbers.Make(300_000, index => 1.0 / index);
        JobParcel parcel = JobBytes.Write(new[] { large, large });
        Assert.Equal(
            [JobParcel.LargestPiece, JobParcel.LargestPiece],
            parcel.Pieces.SkipLast(1).Select(piece => piece.Length)
        );
        double[][] read = JobBytes.Read<double[][]>(parcel);
        Assert.Equal(large, read[0]);
        Assert.Same(read[0], read[1]);
    }

    [Fact]
    public void DamagedBytesForeignTypesAndDataThatDoNotFitTogetherAreRefused()
    {
        var executor = new ParcelExecutor();
        new Setup(MultiTaskModelKind.MultiTaskWasserstein, Shape.Classes).Fit(Setup.Rows(), options =>
            options.Executor = executor
        );
        string text = Encoding.Latin1.GetString(ParcelFuzzTests.ContentsOf(executor.Data!));
        string[] damaged =
        [
            "",
            text[..100],
            text[..^20],
            "\u0003null",
            "\u0003{}",
            "\0\u00ff\u00ff\u00ff\u007f",
            text.Replace(nameof(WassersteinFamily), "System.Object", StringComparison.Ordinal),
            text.Replace("\"FeatureCount\":12", "\"FeatureCount\":13", StringComparison.Ordinal),
        ];
        FoldData data = executor.FoldData;
        SharedData WithRow(FeatureRow row) =>
            data with
            {
                Rows = data.Rows with { Features = [row, .. data.Rows.Features[1..]] },
            };
        SharedData[] unfit =
        [
            WithRow(new([1], [12])),
            WithRow(new([1, 2], [3, 3])),
            WithRow(new([float.NaN], [0])),
            WithRow(default),
            data with
            {
                FoldOfRow = [0],
            },
            data with
            {
                Rows = data.Rows with { Tasks = [new([45], [[1]])] },
            },
            data with
            {
                Model = data.Model with { BackgroundGeometry = GroundMetric.Grid(5).Costs },
            },
        ];
        Assert.All(
            damaged
                .Select(bytes => ParcelFuzzTests.Sealed(Encoding.Latin1.GetBytes(bytes)))
                .Concat(unfit.Select(JobBytes.Write)),
            parcel => Close.Fails<InvalidDataException>(() => new JobWorker(parcel), "not those of a job")
        );

        CostRecipe[] recipes =
        [
            new GridRecipe([1 << 20, 1 << 20], default),
            new GraphRecipe(2, [new(0, 1, -1)], 1, default),
            new PointsRecipe(
                [
                    [1],
                    [],
                ],
                1,
                default
            ),
            new MatrixRecipe(
                [
                    [0, 1],
                ],
                true
            ),
        ];
        Assert.All(recipes, recipe =>
            Close.Fails<InvalidDataException>(() => JobBytes.Read<ICosts>(JobBytes.Write(recipe)), "not those of a job")
        );
    }
}
