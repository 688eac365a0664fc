using static TorchSharp.torch;

namespace Mtw.Tests;

/// <summary>The test assembly as a program, which runs one named check on the fake GPU.</summary>
internal static class GpuChecks
{
    /// <summary>A fit that only copied its data to the card and solved on the host would stay under this.</summary>
    private const int FewestLaunches = 30;

    public static readonly Dictionary<string, Action> All = new()
    {
        ["The fake refuses what CUDA refuses"] = TheFakeIsStrict,
        ["Every trainer and shape agrees with the CPU"] = () => Agree(GpuCases.EveryTrainerAndShape()),
        ["Storages, losses and geometries agree"] = () => Agree(GpuCases.Variants()),
        ["Searches agree"] = () => Agree(GpuCases.Searches()),
        ["Sources agree"] = () => Agree(GpuCases.Sources()),
        ["The Lasso and the sampler wait seldom"] = FewWaits,
        ["Small folds stay on the host"] = SmallFoldsStayOnTheHost,
        ["Threads that start together warm up once"] = OneWarmUp,
        ["A full card gives a clear error"] = AFullCardIsNamed,
    };

    public static int Main(string[] arguments)
    {
        FakeGpu.Load();
        try
        {
            All[arguments[0]]();
            return 0;
        }
        catch (Xunit.Sdk.XunitException failure)
        {
            Console.Error.WriteLine(failure);
            return 1;
        }
    }

    private static void TheFakeIsStrict()
    {
        using var scope = NewDisposeScope();
        Tensor host = ones(3, float64);
        Tensor device = host.to(CUDA);
        Tensor indices = zeros(2, int64);
        Func<object>[] mistakes =
        [
            () => device * host,
            () => device * host.to(new Device("cuda:1")),
            () => device.index_select(0, indices),
            () => cat([device, host]),
            () => indices.cuda().view(1, 2).mm(indices.cuda().view(2, 1)),
            () => histogram(device, 2),
            () => device.bytes[0],
        ];
        Assert.All(mistakes, mistake => Assert.ThrowsAny<Exception>(mistake));
        Assert.True(double.IsNaN(empty_like(device).Total()));
        Assert.InRange(ComputeContext.On(device.device, 1).DeviceBytes!.Value, 1, (16L << 30) - 1);
    }

    /// <summary>
    /// Each case also uses the device, leaves nothing there, and gives the same bits on the second card.
    /// </summary>
    private static void Agree(IEnumerable<GpuCase> cases) =>
        Assert.All(cases, one =>
        {
            double[] expected = one.Run(null);
            long held = FakeGpu.Count().LiveBytes;
            double[] actual = one.Run(0);
            (long launches, _, long left) = FakeGpu.Count();
            Close.Relative(expected, actual, one.Tolerance);
            Assert.InRange(launches, FewestLaunches, long.MaxValue);
            Assert.Equal(held, left);
            Assert.Equal(actual, one.Run(1));
        });

    /// <summary>
    /// A whole search, or a whole run of the chains, takes a few launches and waits for each fit or sweep.
    /// </summary>
    private static void FewWaits()
    {
        var setup = new Setup(MultiTaskModelKind.Lasso, Shape.Wide) { Context = { GpuDeviceId = 0 } };
        var blended = new Setup(MultiTaskModelKind.MultiTaskWasserstein, Shape.Classes)
        {
            Context = { GpuDeviceId = 0 },
        };
        static void ForEachFit(Setup own, int rows, int least, int mostLaunches, int mostWaits)
        {
            FakeGpu.Count();
            var table = own.Fit(Setup.Rows(count: rows), OnTheDevice, strength: null).Model.Candidates;

            // A reweighted candidate is a fit and two rounds.
            int fits = 1 + (5 * table.Sum(row => row.Name.StartsWith("reweighted", StringComparison.Ordinal) ? 3 : 1));
            (long launches, long waits, _) = FakeGpu.Count();
            Assert.InRange(launches, Math.Max(1, least * fits), mostLaunches * fits);
            Assert.InRange(waits, Math.Max(1, least * fits), mostWaits * fits);
        }

        // A sparse model's fold is a job of its own, whether its rows are compressed or not. Ridges are batched.
        ForEachFit(setup, rows: 45, least: 1, 40, 10);
        ForEachFit(setup, rows: 10, least: 1, 40, 10);
        ForEachFit(blended, rows: 10, least: 1, 1000, 50);

        int sweeps = setup.SourceTrainer().Fit(setup.View(Setup.Rows())).Model.Summary.Iterations;
        Assert.InRange(FakeGpu.Count().Waits, 1, 100 * sweeps);
    }

    private static void SmallFoldsStayOnTheHost()
    {
        (double[] Weights, long Launches) Fit(int? device, Action<MultiTaskOptions>? adjust = null)
        {
            var setup = new Setup(MultiTaskModelKind.MultiTaskWasserstein, Shape.ByTask)
            {
                Context = { GpuDeviceId = device },
            };
            FakeGpu.Count();
            return (setup.Fit(Setup.Rows(), adjust, strength: null).Model.AllWeights(), FakeGpu.Count().Launches);
        }

        (double[] weights, long launches) = Fit(0);
        Close.Relative(Fit(null).Weights, weights, 1e-3);
        Assert.InRange(launches, 1, Fit(0, OnTheDevice).Launches / 5);
    }

    /// <summary>The first card shows what a warm-up launches, and eight threads then race for the second.</summary>
    private static void OneWarmUp()
    {
        (long?[] FreeBytes, long Launches) WarmUp(int card, int threads)
        {
            using var start = new Barrier(threads);
            long? Run()
            {
                start.SignalAndWait();
                return CudaDevice.WarmUp(new Device($"cuda:{card}"));
            }

            FakeGpu.Count();
            Task<long?>[] tasks =
                Numbers.Make(threads, _ => Task.Factory.StartNew(Run, TaskCreationOptions.LongRunning));
            return (Task.WhenAll(tasks).Result, FakeGpu.Count().Launches);
        }

        long alone = WarmUp(card: 0, threads: 1).Launches;
        (long?[] freeBytes, long together) = WarmUp(card: 1, threads: 8);
        Assert.InRange(alone, 5, long.MaxValue);
        Assert.Equal(alone, together);
        Assert.All(freeBytes, bytes => Assert.InRange(bytes!.Value, 1, 16L << 30));
    }

    private static void OnTheDevice(MultiTaskOptions options) => options.ForceTensorOperations = true;

    /// <summary>
    /// The card fills at random points of some fits. The process goes on, and the memory is given back.
    /// </summary>
    private static void AFullCardIsNamed()
    {
        const long Plenty = long.MaxValue;
        var random = new Random(0);
        GpuCase[] cases =
        [
            GpuCases.OnAMesh(400),
            GpuCases.Searches().First(),
            GpuCases.Sources().Last(),
            .. GpuCases
                .Variants()
                .Where(one => one.Name is "Lasso, a smooth background" or "DirtyModel, sparse" or "A barycenter"),
        ];
        Assert.All(cases, one =>
        {
            double[] expected = one.Run(0);
            FakeGpu.FillAfter(Plenty);
            one.Run(0);
            long allocations = Plenty - FakeGpu.FillAfter(Plenty);
            int filled = 0;
            for (int trial = 0; trial < 6; trial++)
            {
                // The first is the barycenter's own input, and the last three are the copies of its result.
                FakeGpu.FillAfter(1 + (long)((allocations - 5) * Math.Pow(random.NextDouble(), 2)));
                Exception? failure = Record.Exception(() => one.Run(0));

                // Two chains may both work out a product that they then share, so a run may allocate a little less.
                if (FakeGpu.FillAfter(Plenty) < 0)
                {
                    filled++;
                    Assert.Matches(
                        "The GPU ran out of memory.*GpuDeviceId",
                        Assert.IsType<InvalidOperationException>(failure, exactMatch: false).Message
                    );
                }
            }

            Assert.InRange(filled, 4, 6);
            Assert.Equal(expected, one.Run(0));
        });
    }
}
