using System.Collections.Concurrent;
using System.CommandLine;
using System.Net;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Samples;

var firstPort = new Option<int>("--first-port")
{
    Description = "Without Redis: the port of the first worker on this machine, which keeps the list of members.",
    DefaultValueFactory = _ => 11111,
    Recursive = true,
};
var redis = new Option<string?>("--redis")
{
    Description = "The Redis server that keeps the list of members, as HOST:PORT.",
    Recursive = true,
};
var certificate = new Option<string?>("--certificate")
{
    Description = "For mutual TLS: a PEM file with this machine's certificate and its private key.",
    Recursive = true,
};
var authority = new Option<string?>("--authority")
{
    Description =
        "For mutual TLS: the PEM certificate of the cluster's own authority. Only those it signed are admitted.",
    Recursive = true,
};
var port = new Option<int?>("--port")
{
    Description = "This worker's port, if it is not the first. It takes the next one too.",
};
var address = new Option<string?>("--address")
{
    Description = "The address at which other machines reach this one. Needs --redis. Loopback by default.",
};
var threads = new Option<int?>("--threads")
{
    Description = "How many jobs to run at once; one for each core by default.",
};
var megabytes = new Option<int?>("--megabytes")
{
    Description = "The most data to hold; a quarter of the memory by default.",
};
var worker = new Command("worker", "Runs a silo until it is stopped.") { port, address, threads, megabytes };
var fit = new Command("fit", "Chooses MTW's penalties on the cluster, for a simulated problem.");
Membership MembershipOf(ParseResult parsed) =>
    new(parsed.GetValue(firstPort), parsed.GetValue(redis))
    {
        Certificates = (parsed.GetValue(certificate), parsed.GetValue(authority)) switch
        {
            (null, null) => null,
            ({ } own, { } signer) => new(own, signer),
            _ => throw new ArgumentException("Give --certificate and --authority together."),
        },
    };

worker.SetAction(parsed =>
    Terminal.Explained(() =>
    {
        IPAddress? own = null;
        if (
            parsed.GetValue(address) is { } text
            && !(IPAddress.TryParse(text, out own) && parsed.GetValue(redis) is not null)
        )
        {
            throw new ArgumentException("--address takes an IP address of this machine, and needs --redis beside it.");
        }

        if (own is not null && !IPAddress.IsLoopback(own) && parsed.GetValue(certificate) is null)
        {
            Console.Error.WriteLine(
                "Warning: whoever reaches this port can join and receive the training rows. Give --certificate and "
                    + "--authority."
            );
        }

        new Worker(MembershipOf(parsed), parsed.GetValue(port) ?? parsed.GetValue(firstPort), own, options =>
        {
            options.NumberOfThreads = parsed.GetValue(threads) ?? options.NumberOfThreads;
            options.MaximumBytes = (long?)parsed.GetValue(megabytes) << 20 ?? options.MaximumBytes;
            options.GpuDeviceId = Contexts.GpuDeviceId;
        }).Run();
    })
);

fit.SetAction(parsed =>
    Terminal.Explained(() =>
    {
        using IHost host = MembershipOf(parsed).Connect();
        var jobs = new ConcurrentBag<(string Silo, TimeSpan Time)>();
        var executor = new OrleansExecutor(host.Services.GetRequiredService<IClusterClient>())
        {
            JobFinished = (silo, time) => jobs.Add((silo, time)),
        };

        // Four tasks, each with a bright pixel in one place and another that moves from task to task.
        const int Side = 24;
        var random = new Random(0);
        Trial trial = Trial.Observe(
            Numbers.Make(4, _ => Numbers.Make(40, _ => Numbers.Make(Side * Side, _ => (float)random.NextGaussian()))),
            Numbers.Make(4, task => Numbers.Make(Side * Side, pixel => pixel == 100 || pixel == 400 + task ? 1.0 : 0)),
            signalToNoise: 3,
            random
        );
        MLContext ml = Contexts.Create(seed: 0).PrintingWarnings();
        MultiTaskModelParameters model = ProgressBar.Show("MTW", progress =>
            ml.Regression.Trainers.MultiTaskWasserstein(
                    new MultiTaskWassersteinOptions
                    {
                        GroundMetric = GroundMetric.Grid(Side, Side),
                        TaskColumnName = "Task",
                        Executor = executor,
                        Progress = progress,
                    }
                )
                .Fit(trial.ToView(ml))
                .Model
        );
        Console.WriteLine(model.Explain());
        Terminal.PrintTable(
            "Who did the work",
            ["Silo", "Jobs", "Seconds"],
            jobs.GroupBy(job => job.Silo)
                .Select(own => new[] { own.Key, $"{own.Count()}", $"{own.Sum(job => job.Time.TotalSeconds):F1}" })
        );
    })
);

return new RootCommand("Spreads a search over Orleans silos.") { firstPort, redis, certificate, authority, worker, fit }
    .Parse(args)
    .Invoke();
