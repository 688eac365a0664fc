using System.Reflection;
using System.Reflection.Emit;
using System.Runtime.InteropServices;

namespace Microsoft.ML.MultiTaskWasserstein.Models;

/// <summary>
/// <c>PermutationFeatureImportance</c> finds the predictor in a chain by an interface that is internal to ML.NET, and
/// asks it only for its feature column. C# cannot implement that interface, so a transformer answers the cast at run
/// time, with an implementation that is emitted here.
/// </summary>
internal static class PredictorMarker
{
    private const string ColumnGetter = "get_FeatureColumnName";

    private static readonly Type? Marker = typeof(MLContext).Assembly.GetType(
        "Microsoft.ML.ISingleFeaturePredictionTransformer"
    );
    private static readonly Lazy<Type> Emitted = new(Emit);

    public static RuntimeTypeHandle Implementation => Emitted.Value.TypeHandle;

    public static bool Is(RuntimeTypeHandle type) => Marker is not null && type.Equals(Marker.TypeHandle);

    private static Type Emit()
    {
        var assembly = AssemblyBuilder.DefineDynamicAssembly(new(nameof(PredictorMarker)), AssemblyBuilderAccess.Run);
        ModuleBuilder module = assembly.DefineDynamicModule(nameof(PredictorMarker));

        // The runtime knows this attribute by its name, but no library defines it.
        TypeBuilder access = module.DefineType(
            "System.Runtime.CompilerServices.IgnoresAccessChecksToAttribute",
            TypeAttributes.Public,
            typeof(Attribute)
        );
        access
            .DefineConstructor(MethodAttributes.Public, CallingConventions.HasThis, [typeof(string)])
            .GetILGenerator()
            .Emit(OpCodes.Ret);
        assembly.SetCustomAttribute(new(access.CreateType().GetConstructors()[0], [Marker!.Assembly.GetName().Name]));

        TypeBuilder type = module.DefineType(
            nameof(Implementation),
            TypeAttributes.Public | TypeAttributes.Interface | TypeAttributes.Abstract,
            null,
            [Marker]
        );
        type.SetCustomAttribute(new(typeof(DynamicInterfaceCastableImplementationAttribute).GetConstructors()[0], []));
        MethodBuilder getter = type.DefineMethod(
            ColumnGetter,
            MethodAttributes.Private | MethodAttributes.Virtual | MethodAttributes.Final,
            typeof(string),
            []
        );
        ILGenerator code = getter.GetILGenerator();
        code.Emit(OpCodes.Ldarg_0);
        code.Emit(OpCodes.Castclass, typeof(MultiTaskTransformer));
        code.Emit(OpCodes.Call, typeof(MultiTaskTransformer).GetMethod(ColumnGetter)!);
        code.Emit(OpCodes.Ret);
        type.DefineMethodOverride(getter, Marker.GetMethod(ColumnGetter)!);
        return type.CreateType();
    }
}
