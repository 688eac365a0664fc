using System.Reflection;
using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.CrossValidation;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Settings;

namespace Microsoft.ML.MultiTaskWasserstein.Trainers;

/// <summary>
/// Half of a process's first fit on small data is the compilation of code that it runs once. This has a spare core
/// compile that code ahead of the fit, above all while libtorch loads. It ends with that fit and changes no result.
/// </summary>
internal sealed class EarlyCompilation : IDisposable
{
    private const BindingFlags Declared =
        BindingFlags.DeclaredOnly
        | BindingFlags.Public
        | BindingFlags.NonPublic
        | BindingFlags.Instance
        | BindingFlags.Static;

    /// <summary>The library's folders, in the order in which an automatic fit reaches them.</summary>
    public static readonly string[] Folders =
    [
        "Compute",
        "Preprocessing",
        "Designs",
        "Families",
        "Selection",
        "Ridges",
        "CrossValidation",
        "Losses",
        "Penalties",
        "Coordinate",
        "Newton",
        "Kernels",
        "LogSumExp",
        "Models",
    ];

    private static int _fits;

    private volatile bool _hasEnded;

    public EarlyCompilation(int threads)
    {
        if (threads > 1 && Interlocked.Exchange(ref _fits, 1) == 0)
        {
            // A task keeps any failure to itself, and the fit then compiles what it needs as usual.
            _ = Task.Factory.StartNew(() => Compile(() => !_hasEnded), TaskCreationOptions.LongRunning);
        }
    }

    public void Dispose() => _hasEnded = true;

    /// <summary>Compiles method after method, for as long as a function says so.</summary>
    public static void Compile(Func<bool> goesOn)
    {
        // Generic code is compiled only by running it.
        var rows = new Dataset(1, [new([0], null), new([1], null)], [1, 1], [new([0, 1], [[0, 1]])], false);
        Folds.Assign(rows, classes: null, keys: null, count: 2, seed: 0).HeldOut(0);
        BlendText.Parse(new BlendText([new("", [1]) { Ridge = new() }]).ToText());

        Type[] types = typeof(EarlyCompilation).Assembly.GetTypes();
        IEnumerable<MethodBase> methods =
            from folder in Folders
            from type in types
            where
                type.Namespace?.EndsWith(folder, StringComparison.Ordinal) == true
                && !type.IsSubclassOf(typeof(Delegate))
            from method in type.GetConstructors(Declared).Concat<MethodBase>(type.GetMethods(Declared))
            where method is { IsAbstract: false, ContainsGenericParameters: false } && !IsOfARecord(method)
            select method;
        foreach (MethodBase method in methods.TakeWhile(_ => goesOn()))
        {
            RuntimeHelpers.PrepareMethod(method.MethodHandle);
        }
    }

    /// <summary>
    /// The comparing and printing that the compiler writes for each record, which a fit seldom calls.
    /// </summary>
    private static bool IsOfARecord(MethodBase method) =>
        method.Name
            is "ToString"
                or "PrintMembers"
                or "Equals"
                or "GetHashCode"
                or "op_Equality"
                or "op_Inequality"
                or "Deconstruct";
}
