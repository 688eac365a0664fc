using System.Runtime.CompilerServices;
using Microsoft.ML.Runtime;

namespace Microsoft.ML.MultiTaskWasserstein.Trainers;

/// <summary>
/// The only place that reaches past ML.NET's public API: a catalog does not give out its context or the context's
/// settings.
/// </summary>
internal static class HostAccess
{
    public static IHostEnvironment EnvironmentOf(TrainCatalogBase.CatalogInstantiatorBase catalog)
    {
        ArgumentNullException.ThrowIfNull(catalog);
        return GetEnvironment(GetOwner(catalog));
    }

    /// <summary>What a host took over from its <see cref="MLContext"/> when it was registered.</summary>
    public static (int? GpuDeviceId, bool FallbackToCpu, int? Seed) SettingsOf(IHost host)
    {
        object? Read(string name) =>
            (
                host.GetType().GetProperty(name)
                ?? throw new NotSupportedException(
                    $"This version of Microsoft.ML does not show the context's {name} to trainers. "
                        + "Use Microsoft.ML 6.0.0."
                )
            ).GetValue(host);
        return (
            (int?)Read(nameof(MLContext.GpuDeviceId)),
            (bool)Read(nameof(MLContext.FallbackToCpu))!,
            (int?)Read("Seed")
        );
    }

    [UnsafeAccessor(UnsafeAccessorKind.Method, Name = "get_Owner")]
    private static extern TrainCatalogBase GetOwner(TrainCatalogBase.CatalogInstantiatorBase catalog);

    [UnsafeAccessor(UnsafeAccessorKind.Method, Name = "get_Environment")]
    private static extern IHostEnvironment GetEnvironment(TrainCatalogBase catalog);
}
