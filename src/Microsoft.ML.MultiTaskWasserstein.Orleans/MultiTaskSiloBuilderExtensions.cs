using System.Net;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.ML.MultiTaskWasserstein;
using Microsoft.ML.MultiTaskWasserstein.Silos;
using Orleans.Configuration;

namespace Orleans.Hosting;

/// <summary>Makes a silo a worker for <see cref="OrleansExecutor"/>.</summary>
public static class MultiTaskSiloBuilderExtensions
{
    /// <summary>
    /// Lets the silo run folds and chains. It listens on loopback alone, unless its endpoints are configured otherwise.
    /// </summary>
    /// <param name="builder">The silo, whose program also needs a libtorch backend.</param>
    /// <param name="configure">Changes the defaults.</param>
    /// <returns>The same builder.</returns>
    public static ISiloBuilder AddMultiTaskWorker(
        this ISiloBuilder builder,
        Action<MultiTaskWorkerOptions>? configure = null
    )
    {
        ArgumentNullException.ThrowIfNull(builder);
        builder
            .Services.AddSingleton<SiloWorker>()
            .AddOptions<MultiTaskWorkerOptions>()
            .Configure(options => configure?.Invoke(options))
            .Validate(
                options => options is { NumberOfThreads: > 0, MaximumBytes: > 0, ClientTimeout.Ticks: > 0 },
                "Set the worker's NumberOfThreads, MaximumBytes and ClientTimeout above 0."
            )
            .ValidateOnStart();
        return builder.Configure<EndpointOptions>(endpoints =>
        {
            if (endpoints.AdvertisedIPAddress is null)
            {
                endpoints.AdvertisedIPAddress = IPAddress.Loopback;
            }
        });
    }
}
