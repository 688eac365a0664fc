using System.Reflection;
using System.Runtime.CompilerServices;
using Microsoft.ML.Runtime;

namespace Microsoft.ML.MultiTaskWasserstein.Reading;

/// <summary>
/// Reaches past ML.NET's public API, which gives a trainer neither its context nor the context's settings.
/// </summary>
internal static class HostAccess
{
    public static IHostEnvironment EnvironmentOf(TrainCatalogBase.CatalogInstantiatorBase catalog)
    {
        ArgumentNullException.ThrowIfNull(catalog);
        return GetEnvironment(GetOwner(catalog));
    }

    public static IHostEnvironment EnvironmentOf(ModelOperationsCatalog catalog) =>
        Read<IHostEnvironment>(catalog, "_env");

    /// <summary>What a host took over from its <see cref="MLContext"/> when it was registered.</summary>
    public static (int? GpuDeviceId, bool FallbackToCpu, int? Seed) SettingsOf(IHost host) =>
        (
            Read<int?>(host, nameof(MLContext.GpuDeviceId)),
            Read<bool>(host, nameof(MLContext.FallbackToCpu)),
            Read<int?>(host, "Seed")
        );

    /// <summary>Whether the context's <c>CancelExecution</c> has been called, as AutoML does.</summary>
    public static bool IsCanceled(IHost host) => Read<bool>(host, "IsCanceled");

    /// <summary>The host of one of ML.NET's own transformers.</summary>
    public static IHost HostOf(ITransformer stock) => Read<IHost>(stock, "Host");

    /// <summary>The first column that one of ML.NET's one-to-one transformers reads.</summary>
    public static string InputColumnOf(ITransformer stock) =>
        Read<(string Output, string Input)[]>(stock, "ColumnPairs")[0].Input;

    /// <summary>When each link of a chain is applied.</summary>
    public static Data.TransformerScope[] ScopesOf(IEnumerable<ITransformer> chain) =>
        Read<Data.TransformerScope[]>(chain, "_scopes");

    /// <summary>The columns that one of ML.NET's own predictors was trained on, which it saves with itself.</summary>
    public static DataViewSchema TrainingSchemaOf(ITransformer predictor) =>
        Read<DataViewSchema>(predictor, "TrainSchema");

    /// <summary>
    /// A context for the library's own steps. It keeps its temporary files where a host's context does, but leaves that
    /// one's random numbers and log alone.
    /// </summary>
    public static MLContext ContextBeside(IHost host) =>
        new(seed: 0) { TempFilePath = Read<string>(Read<object>(host, "Root"), nameof(MLContext.TempFilePath)) };

    private static T Read<T>(object owner, string name)
    {
        const BindingFlags Any = BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic;
        return owner.GetType().GetMember(name, Any).FirstOrDefault() switch
        {
            PropertyInfo property => (T)property.GetValue(owner)!,
            FieldInfo field => (T)field.GetValue(owner)!,
            _ => throw new NotSupportedException(
                $"This version of Microsoft.ML has no {name} in its {owner.GetType().Name}. Use Microsoft.ML 6.0.0."
            ),
        };
    }

    [UnsafeAccessor(UnsafeAccessorKind.Method, Name = "get_Owner")]
    private static extern TrainCatalogBase GetOwner(TrainCatalogBase.CatalogInstantiatorBase catalog);

    [UnsafeAccessor(UnsafeAccessorKind.Method, Name = "get_Environment")]
    private static extern IHostEnvironment GetEnvironment(TrainCatalogBase catalog);
}
