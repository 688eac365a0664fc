using System.Security.Cryptography;
using System.Text;
using Microsoft.ML.MultiTaskWasserstein.Remote;

namespace Mtw.Tests;

/// <summary>Parcels that were damaged on the way, and parcels that were made wrongly but have the right hash.</summary>
public class ParcelFuzzTests
{
    public static TheoryData<MultiTaskModelKind, Shape> Fits =>
        new()
        {
            { MultiTaskModelKind.MultiTaskWasserstein, Shape.ByTask },
            { MultiTaskModelKind.Lasso, Shape.Classes },
            { MultiTaskModelKind.DirtyModel, Shape.Wide },
            { MultiTaskModelKind.MultiLevelLasso, Shape.ByTask },
            { MultiTaskModelKind.SourceLocalization, Shape.WideByTask },
        };

    /// <summary>A parcel with these contents and their hash.</summary>
    internal static JobParcel Sealed(byte[] contents) => new([[.. contents, .. SHA256.HashData(contents)]]);

    internal static byte[] ContentsOf(JobParcel parcel) => parcel.Pieces.Single()[..^SHA256.HashSizeInBytes];

    [Fact]
    public void AnyDamageOnTheWayIsNoticed()
    {
        byte[] bytes = Record(MultiTaskModelKind.Lasso, Shape.Wide).Data!.Pieces.Single();
        var random = new Random(0);
        for (int trial = 0; trial < Mutations.Trials(500); trial++)
        {
            JobParcel damaged = new([.. Mutations.Of(bytes, random).Chunk(1 + random.Next(900))]);
            Close.Fails<InvalidDataException>(() => new JobWorker(damaged), "not those of a job");
        }
    }

    /// <summary>
    /// The job runs, or is refused by name, or can be stopped. The worker is asked for all that it builds.
    /// </summary>
    [Theory]
    [MemberData(nameof(Fits))]
    public void AWrongParcelRunsOrIsRefusedWithinBoundedMemory(MultiTaskModelKind kind, Shape shape)
    {
        const long Megabyte = 1 << 20;
        ParcelExecutor recorded = Record(kind, shape);
        List<string> faults = [];
        int ran = 0;
        for (int seed = 0; seed < Mutations.Trials(150); seed++)
        {
            var random = new Random(seed);
            JobParcel[] parcels = [recorded.Data!, recorded.Orders[random.Next(recorded.Orders.Count)]];
            (parcels[seed % 2], string what) = Mutated(parcels[seed % 2], random);
            using var soon = new CancellationTokenSource(TimeSpan.FromSeconds(0.3));
            long before = GC.GetAllocatedBytesForCurrentThread();
            Exception? failure = Xunit.Record.Exception(() =>
            {
                using JobWorker worker = JobWorker.Open(
                    parcels[0],
                    null,
                    bytes => _ = bytes < Megabyte ? 0 : throw new InvalidDataException(),
                    soon.Token
                );
                worker.Run(parcels[1], () => { }, soon.Token);
            });
            ran += failure is null ? 1 : 0;
            long allocated = GC.GetAllocatedBytesForCurrentThread() - before;
            if (
                failure is not (null or InvalidDataException or OperationCanceledException)
                || (failure is InvalidDataException && allocated > 64 * Megabyte)
            )
            {
                faults.Add(
                    $"{seed}: {what}, {allocated} bytes: {failure}"
                );
            }
        }

        Assert.True(faults.Count == 0, string.Join('\n', faults));
        Assert.InRange(ran, 1, Mutations.Trials(100));
    }

    [Fact]
    public void ATinyParcelAsksBeforeItBuildsAndCanBeStopped()
    {
        JobParcel wide = WithGeometry(new GridRecipe([4000, 4000], default));
        List<long> asked = [];
        Assert.InRange(wide.Pieces.Single().Length, 1, 10_000);
        Assert.Throws<TimeoutException>(() =>
            JobWorker.Open(wide, null, bytes =>
            {
                asked.Add(bytes);
                _ = asked.Count < 2 ? 0 : throw new TimeoutException();
            }, default)
        );
        Assert.All(asked, bytes => Assert.InRange(bytes, 16L * 4000 * 4000, long.MaxValue));

        JobParcel slow = WithGeometry(new GraphRecipe(30_000, [], 1, default));
        Assert.ThrowsAny<OperationCanceledException>(() =>
            JobWorker.Open(slow, null, _ => { }, new CancellationToken(true))
        );
    }

    /// <summary>Empty sparse rows as wide as a geometry, which is not built here.</summary>
    internal static JobParcel WithGeometry(CostRecipe recipe)
    {
        FoldData data = Record(MultiTaskModelKind.Lasso, Shape.Wide).FoldData;
        Dataset rows = data.Rows with
        {
            FeatureCount = (int)recipe.Size().Features,
            Features = Array.ConvertAll(data.Rows.Features, _ => new FeatureRow([], [])),
        };
        var costs = new SeparableCosts([CostAxis.Line(2, 1)], new(1, 1, 1), recipe);
        return JobBytes.Write<SharedData>(
            data with
            {
                Rows = rows,
                Model = data.Model with { BackgroundGeometry = costs },
            }
        );
    }

    private static ParcelExecutor Record(MultiTaskModelKind kind, Shape shape)
    {
        var executor = new ParcelExecutor();
        var setup = new Setup(kind, shape);
        MultiTaskTrainer trainer =
            kind == MultiTaskModelKind.SourceLocalization
                ? setup.SourceTrainer(options => (options.Executor, options.MaximumNumberOfIterations) = (executor, 30))
                : setup.Trainer(options => (options.Executor, options.NumberOfFolds) = (executor, 2), strength: null);
        trainer.Fit(setup.View(Setup.Rows()));
        return executor;
    }

    private static (JobParcel Parcel, string What) Mutated(JobParcel parcel, Random random)
    {
        byte[] contents = ContentsOf(parcel);
        if (random.Next(4) == 0)
        {
            return (Sealed(Mutations.Of(contents, random)), "bytes");
        }

        int start = contents.AsSpan().LastIndexOf("\u0003{"u8) + 1;
        (string json, string what) = Mutations.Of(Encoding.UTF8.GetString(contents.AsSpan(start)), random);
        return (Sealed([.. contents[..start], .. Encoding.UTF8.GetBytes(json)]), what);
    }
}
