using System.Net;
using System.Net.NetworkInformation;
using Microsoft.ML.MultiTaskWasserstein.Clients;
using Microsoft.ML.MultiTaskWasserstein.Protocol;
using Microsoft.ML.MultiTaskWasserstein.Remote;
using Microsoft.ML.MultiTaskWasserstein.Silos;

namespace Mtw.Tests;

/// <summary>Fits on real silos that stay up.</summary>
public class ClusterTests(TwoSilos silos) : IClassFixture<TwoSilos>
{
    [Fact]
    public async Task SearchesAndChainsAtOnceGiveTheModelsAndTheProgressOfOneProcess()
    {
        static (string Model, int Reports) Fit(MultiTaskModelKind kind, Shape shape, IJobExecutor? executor)
        {
            var setup = new Setup(kind, shape);
            int reports = 0;
            void Adjust(MultiTaskOptions options) =>
                (options.Executor, options.Progress) = (executor, new Listener(_ => reports++));
            MultiTaskTrainer trainer =
                kind == MultiTaskModelKind.SourceLocalization
                    ? setup.SourceTrainer(Adjust)
                    : setup.Trainer(Adjust, strength: null);
            return (trainer.Fit(setup.View(Setup.Rows())).Model.Record.ToJson(), reports);
        }

        (MultiTaskModelKind, Shape)[] fits =
        [
            (MultiTaskModelKind.MultiTaskWasserstein, Shape.ByTask),
            (MultiTaskModelKind.Lasso, Shape.Classes),
            (MultiTaskModelKind.Lasso, Shape.Classes),
            (MultiTaskModelKind.SourceLocalization, Shape.Wide),
        ];
        Assert.Equal(
            fits.Select(fit => Fit(fit.Item1, fit.Item2, null)),
            await Task.WhenAll(
                fits.Select(fit =>
                    Task.Factory.StartNew(
                        () => Fit(fit.Item1, fit.Item2, silos.Executor),
                        TaskCreationOptions.LongRunning
                    )
                )
            )
        );
        Assert.Equal(silos.Workers.Select(worker => worker.Name).Order(), silos.Finished.Distinct().Order());
        await AssertNothingIsHeld();
    }

    [Fact]
    public async Task DataBeyondOrleanssLargestMessageArriveAndOversizedDataAreRefused()
    {
        static string Fit(int rows, IJobExecutor? executor)
        {
            var random = new Random(0);
            float[][] design = Numbers.Make(rows, _ => Numbers.Make(250_000, _ => random.NextSingle()));
            MLContext ml = Contexts.Create(0);
            var options = new LassoOptions
            {
                Executor = executor,
                NumberOfFolds = 2,
                Candidates = [new() { L1Regularization = 0.06 }, new() { L1Regularization = 0.05 }],
            };
            return ml
                .Regression.Trainers.Lasso(options)
                .Fit(Views.Wide(ml, design, [Array.ConvertAll(design, row => row[7])]))
                .Model.Record.ToJson();
        }

        Assert.Equal(Fit(110, null), Fit(110, silos.Executor));
        AssertTooLarge(new([.. Enumerable.Repeat(new byte[JobParcel.LargestPiece], 151)]), "does not fit");
        await AssertNothingIsHeld();
    }

    [Fact]
    public async Task AHandlerThatThrowsEndsTheFit()
    {
        var executor = new OrleansExecutor(silos.Client) { JobFinished = (_, _) => throw new FormatException("mine") };
        Close.Fails<FormatException>(
            () =>
                new Setup(MultiTaskModelKind.Lasso, Shape.Wide).Fit(
                    Setup.Rows(),
                    options => options.Executor = executor,
                    strength: null
                ),
            "mine"
        );
        await AssertNothingIsHeld();
    }

    [Fact]
    public async Task FitsWaitWhileTheSilosAreFull()
    {
        Guid other = Guid.NewGuid();
        SiloAddress[] addresses =
        [
            .. (await silos.Client.GetGrain<IManagementGrain>(0).GetHosts(onlyActive: true)).Keys,
        ];
        SiloLink[] links = Array.ConvertAll(addresses, address => new SiloLink(silos.Client, address, other));
        JobParcel filling = new([.. Enumerable.Repeat(new byte[JobParcel.LargestPiece], 150)]);
        foreach (SiloLink link in links)
        {
            await link.Join(default);
            await Assert.ThrowsAsync<OperationCanceledException>(() =>
                link.Upload(filling, "filling", () => throw new OperationCanceledException(), default)
            );
        }

        // Waiting outlasts the timeout, which is for a lack of silos.
        var executor = new OrleansExecutor(silos.Client) { SiloTimeout = TimeSpan.FromSeconds(5) };
        static string Fit(int seed, IJobExecutor? executor) =>
            new Setup(MultiTaskModelKind.Lasso, Shape.Wide)
                .Fit(Setup.Rows(seed), options => options.Executor = executor, strength: null)
                .Model.Record.ToJson();
        Task<string>[] fits = Numbers.Make(4, seed =>
            Task.Factory.StartNew(() => Fit(seed, executor), TaskCreationOptions.LongRunning)
        );
        await Task.Delay(TimeSpan.FromSeconds(7));
        Assert.DoesNotContain(fits, fit => fit.IsCompleted);
        await Task.WhenAll(links.Select(link => link.Leave()));
        Assert.Equal(Numbers.Make(4, seed => Fit(seed, null)), await Task.WhenAll(fits));
    }

    [Fact]
    public async Task WhatATinyParcelWouldBuildCountsAgainstTheLimit()
    {
        AssertTooLarge(ParcelFuzzTests.WithGeometry(new GridRecipe([4000, 4000], default)), "No silo can work");
        await AssertNothingIsHeld();
    }

    [Fact]
    public void ASecondWorkerOnAPortSaysSoInOneLine()
    {
        (int code, string output, string errors) = Repository.Run(
            Repository.Start("samples/Cluster", "worker", "--first-port", $"{silos.FirstPort}")
        );
        Assert.Equal((1, ""), (code, output));
        Assert.Matches($@"^Port {silos.FirstPort} .* --port.*\n$", errors);
    }

    [Fact]
    public async Task CancellingStopsTheJobsOnTheSilos()
    {
        var recorded = new ParcelExecutor();
        SourceSetup.Fit(SourceSetup.Clear(), adjust: options => options.Executor = recorded);
        ChainJob endless = JobBytes.Read<ChainJob>(recorded.Orders[0]) with { Sweeps = 10_000_000 };
        using (IJobSession session = silos.Executor.Open(recorded.Data!))
        {
            session.Run([recorded.Orders[0]], () => { }, default);
            using var soon = new CancellationTokenSource(TimeSpan.FromSeconds(1));
            Assert.ThrowsAny<OperationCanceledException>(() =>
                session.Run([JobBytes.Write(endless)], () => { }, soon.Token)
            );
        }

        // A running job would hold its data.
        await AssertNothingIsHeld();
    }

    [Fact]
    public void AnotherVersionAndAJobThatAlwaysFailsAreNamed()
    {
        var setup = new Setup(MultiTaskModelKind.Lasso, Shape.Wide);
        Close.Fails<InvalidOperationException>(
            () =>
                setup.Fit(
                    Setup.Rows(),
                    options => options.Executor = new OrleansExecutor(silos.Client) { Version = "0.9" },
                    strength: null
                ),
            JobWorker.Version,
            "this program has 0.9"
        );

        using IJobSession session = silos.Executor.Open(
            new([
                [1, 2, 3],
            ])
        );
        Close.Fails<InvalidOperationException>(
            () =>
                session.Run(
                    [
                        new([
                            [4],
                        ]),
                    ],
                    () => { },
                    default
                ),
            "127.0.0.1",
            "not those of a job"
        );
    }

    [Fact]
    public void SilosListenOnLoopbackAloneAndTheSampleFitsOnThem()
    {
        IPEndPoint[] listeners =
        [
            .. IPGlobalProperties
                .GetIPGlobalProperties()
                .GetActiveTcpListeners()
                .Where(listener => listener.Port - silos.FirstPort is 0 or 1),
        ];
        Assert.Equal([IPAddress.Loopback, IPAddress.Loopback], listeners.Select(listener => listener.Address));
        Assert.Contains(
            silos.Workers[0].Name,
            Repository.Run(Repository.Start("samples/Cluster", "fit", "--first-port", $"{silos.FirstPort}")).Output,
            StringComparison.Ordinal
        );
    }

    [Fact]
    public async Task ASiloSharesDataBetweenFitsAndDropsThoseOfASilentClient()
    {
        using var worker = new SiloWorker(
            Microsoft.Extensions.Options.Options.Create(
                new MultiTaskWorkerOptions { ClientTimeout = TimeSpan.FromSeconds(3) }
            )
        );
        (Guid first, Guid second, string hash) = (
            Guid.NewGuid(),
            Guid.NewGuid(),
            ParcelHash.Of([
                [1, 2],
            ])
        );
        worker.Join(first);
        worker.Join(second);
        Assert.Equal(0, worker.Reserve(first, hash, 2));
        Assert.Throws<RefusalException>(() => worker.Put(first, hash, 0, [1, 2, 3]));
        worker.Put(first, hash, 0, [1, 2]);
        Assert.Equal(1, worker.Reserve(second, hash, 2));
        worker.Leave(first);
        Assert.Equal(2, worker.Join(second).HeldBytes);
        await Eventually(() => Task.FromResult(worker.Join(first).HeldBytes == 0));
    }

    private static async Task Eventually(Func<Task<bool>> holds)
    {
        for (int tries = 0; !await holds(); tries++)
        {
            Assert.True(tries < 600);
            await Task.Delay(100);
        }
    }

    private async Task AssertNothingIsHeld()
    {
        foreach (
            SiloAddress address in (await silos.Client.GetGrain<IManagementGrain>(0).GetHosts(onlyActive: true)).Keys
        )
        {
            await Eventually(async () =>
                (await new SiloLink(silos.Client, address, Guid.Empty).Join(default))!.HeldBytes == 0
            );
        }
    }

    private void AssertTooLarge(JobParcel data, string phrase)
    {
        using IJobSession session = silos.Executor.Open(data);
        JobParcel job = new([new byte[1]]);
        Close.Fails<InvalidOperationException>(() => session.Run([job], () => { }, default), phrase, "MaximumBytes");
    }
}
