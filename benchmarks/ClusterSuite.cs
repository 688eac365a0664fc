using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;

namespace Benchmarks;

/// <summary>
/// One search in this process on one thread, and on one and two silos of one thread each, on loopback.
/// </summary>
internal static class ClusterSuite
{
    public static void Run(Bench _)
    {
        Cohort cohort = SimulatedCohort.Create(2100, subjects: 8);
        (Trial trial, GroundMetric metric) = (
            new SourceSimulation(6, 5, 2).Draw(cohort, seed: 0),
            cohort.Mesh.ToMetric()
        );
        (MultiTaskModelParameters Model, double Seconds) Fit(IJobExecutor? executor)
        {
            MLContext ml = Contexts.Create(0);
            var options = new MultiTaskWassersteinOptions
            {
                GroundMetric = metric,
                TaskColumnName = "Task",
                FitIntercept = false,
                FitBackground = false,
                NumberOfThreads = 1,
                Executor = executor,
            };
            return Bench.Time(
                () => ml.Regression.Trainers.MultiTaskWasserstein(options).Fit(trial.ToView(ml)).Model,
                repeats: 1
            );
        }

        (MultiTaskModelParameters here, double alone) = Fit(null);
        string[] Row(string where, MultiTaskModelParameters? model, double seconds) =>
            [
                where,
                Bench.Seconds(seconds),
                $"{alone / seconds:F2}",
                model is null ? "" : $"{model.GetWeights(0).SequenceEqual(here.GetWeights(0))}",
            ];

        var membership = new Membership(WorkerProcess.FreePorts(), Redis: null);
        WorkerProcess Start(int port) =>
            new(Path.Combine(AppContext.BaseDirectory, "Cluster.dll"), membership, port, "--threads", "1");
        using WorkerProcess first = Start(membership.FirstPort);
        using IHost host = membership.Connect();
        IClusterClient client = host.Services.GetRequiredService<IClusterClient>();
        var rounds = new RoundLog(client);
        (MultiTaskModelParameters onOne, double one) = Fit(rounds);
        using WorkerProcess second = Start(WorkerProcess.FreePorts());
        (MultiTaskModelParameters onTwo, double two) = Fit(new OrleansExecutor(client));

        double serial = one - rounds.Seconds.Sum(round => round.Sum());
        Terminal.PrintTable(
            $"A search of {rounds.Seconds.Sum(round => round.Count)} jobs, in rounds of "
                + $"{string.Join(", ", rounds.Seconds.Select(round => round.Count))}; "
                + $"transport's share is {BlendShare.OfTransport(here):F0}%",
            ["Where", "Seconds", "Speed-up", "Same weights"],
            [
                Row("In process", null, alone),
                Row("One silo", onOne, one),
                Row("Two silos", onTwo, two),
                .. ((int[])[2, 16, 64]).Select(cores =>
                    Row(
                        $"{cores} silos, worked out and not run",
                        null,
                        serial + rounds.Seconds.Sum(round => Duration(round, cores))
                    )
                ),
            ]
        );
    }

    /// <summary>Of a round in which each job goes to the first core that is free.</summary>
    private static double Duration(List<double> jobs, int cores)
    {
        double[] busyUntil = new double[cores];
        jobs.ForEach(seconds => busyUntil[Array.IndexOf(busyUntil, busyUntil.Min())] += seconds);
        return busyUntil.Max();
    }

    /// <summary>Notes the time of each job in each round of one fit.</summary>
    private sealed class RoundLog(IClusterClient client) : IJobExecutor, IJobSession
    {
        private IJobSession? _session;

        public List<List<double>> Seconds { get; } = [];

        public IJobSession Open(JobParcel data)
        {
            _session = new OrleansExecutor(client)
            {
                JobFinished = (_, time) => Seconds[^1].Add(time.TotalSeconds),
            }.Open(data);
            return this;
        }

        public IReadOnlyList<JobParcel> Run(
            IReadOnlyList<JobParcel> jobs,
            Action onStep,
            CancellationToken cancellationToken
        )
        {
            Seconds.Add([]);
            return _session!.Run(jobs, onStep, cancellationToken);
        }

        public void Dispose() => _session?.Dispose();
    }
}
