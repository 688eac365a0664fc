using System.Diagnostics;

namespace Mtw.Tests;

/// <summary>Silos that die and join in the middle of a fit.</summary>
public class SiloFaultTests
{
    [Fact]
    public void AKilledSiloCostsOnlyTimeAndWithNoneLeftAFitFails()
    {
        using var silos = new TwoSilos();
        Assert.Equal(Fit(null, () => { }), Fit(silos.Executor, () => KillOnceItHasWorked(silos, silos.Workers[1])));
        Assert.Equal(silos.Workers[0].Name, silos.Finished.Last());

        silos.Workers[0].Dispose();
        Close.Fails<InvalidOperationException>(
            () => Fit(new OrleansExecutor(silos.Client) { SiloTimeout = TimeSpan.FromSeconds(2) }, () => { }),
            "No silo has worked",
            "AddMultiTaskWorker"
        );
        (int code, _, string errors) = Repository.Run(
            Repository.Start("samples/Cluster", "fit", "--first-port", $"{silos.FirstPort}")
        );
        Assert.Equal((1, true), (code, errors.StartsWith("No silo answers", StringComparison.Ordinal)));
    }

    [SkippableFact]
    public void ThroughRedisANewSiloTakesWorkAndTheFirstMayDie()
    {
        using var folder = new TemporaryFolder();
        int port = WorkerProcess.FreePorts();
        using Process redis = StartRedis(port, folder.Root);
        try
        {
            using var silos = new TwoSilos($"127.0.0.1:{port}");
            void ChangeTheSilos()
            {
                if (silos.Workers.Count == 2)
                {
                    silos.Add(WorkerProcess.FreePorts());

                    // The fit waits for this handler, and meanwhile hears of the new silo.
                    Thread.Sleep(TimeSpan.FromSeconds(4));
                }

                if (silos.Finished.Contains(silos.Workers[2].Name))
                {
                    silos.Workers[0].Dispose();
                }
            }

            Assert.Equal(Fit(null, () => { }), Fit(silos.Executor, ChangeTheSilos));
            Assert.Contains(silos.Workers[2].Name, silos.Finished);
        }
        finally
        {
            redis.Kill();
        }
    }

    [Fact]
    public void AWorkerWithNoRedisSaysSoInOneLine()
    {
        (int code, _, string errors) = Repository.Run(
            Repository.Start(
                "samples/Cluster",
                "worker",
                "--redis",
                $"127.0.0.1:{WorkerProcess.FreePorts()},connectTimeout=300,password=secret"
            )
        );
        Assert.Equal(1, code);
        Assert.Matches(@"^Redis does not answer at 127.0.0.1:\d+\. Start it, or correct --redis\.\n$", errors);
    }

    [SkippableFact]
    public async Task AfterRedisRestartsEmptyTheWorkersJoinAgainAndANewClientFits()
    {
        using var folder = new TemporaryFolder();
        int port = WorkerProcess.FreePorts();
        Process redis = StartRedis(port, folder.Root);
        try
        {
            using var silos = new TwoSilos($"127.0.0.1:{port}");
            redis.Kill();
            await redis.WaitForExitAsync();
            redis = StartRedis(port, folder.Root);
            Assert.All(
                await Task.WhenAll(silos.Workers.Select(worker => worker.HasJoinedAgain()))
                    .WaitAsync(TimeSpan.FromMinutes(2)),
                Assert.True
            );
            var setup = new Setup(MultiTaskModelKind.Lasso, Shape.ByTask);
            using (FileStream file = File.Create(folder["data.idv"]))
            {
                setup.Context.Data.SaveAsBinary(setup.View(Setup.Rows()), file);
            }

            await ManualCluster.Client([$"127.0.0.1:{port}", folder["data.idv"], folder["model.zip"]]);
            IDataView scored = setup.Context.Model.Load(folder["model.zip"], out _).Transform(setup.View(Setup.Rows()));
            Assert.InRange(setup.Context.Regression.Evaluate(scored).RSquared, 0.9, 1);
        }
        finally
        {
            redis.Kill();
        }
    }

    private static void KillOnceItHasWorked(TwoSilos silos, WorkerProcess worker)
    {
        if (silos.Finished.Contains(worker.Name))
        {
            worker.Dispose();
        }
    }

    /// <summary>A search of several rounds of jobs.</summary>
    private static string Fit(IJobExecutor? executor, Action onFit)
    {
        var setup = new Setup(MultiTaskModelKind.MultiTaskWasserstein, Shape.ByTask);
        var progress = new Listener(report => (report.CompletedFits > 0 ? onFit : null)?.Invoke());
        return setup
            .Fit(Setup.Rows(), options => (options.Executor, options.Progress) = (executor, progress), strength: null)
            .Model.Record.ToJson();
    }

    private static Process StartRedis(int port, string folder)
    {
        string? program = Environment
            .GetEnvironmentVariable("PATH")!
            .Split(Path.PathSeparator)
            .Select(path => Path.Combine(path, "redis-server"))
            .FirstOrDefault(File.Exists);
        Skip.If(program is null, "Needs redis-server on the path.");
        Process redis = Process.Start(
            new ProcessStartInfo(program, ["--bind", "127.0.0.1", "--port", $"{port}", "--dir", folder, "--save", ""])
            {
                RedirectStandardOutput = true,
            }
        )!;
        while (redis.StandardOutput.ReadLine()?.Contains("Ready to accept", StringComparison.Ordinal) == false) { }
        return redis;
    }
}
