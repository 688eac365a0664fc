using System.Reflection;
using System.Text.RegularExpressions;

namespace Mtw.Tests;

/// <summary>
/// The folder that each type of the library is declared in, and the types that its compiled code uses.
/// </summary>
internal static partial class SourceMap
{
    public const string RootNamespace = "Microsoft.ML.MultiTaskWasserstein";

    private static readonly Assembly Library = typeof(GroundMetric).Assembly;

    /// <summary>By a top-level type's name, its folder within the project, with dots between the levels.</summary>
    private static readonly Dictionary<string, string> Folders = ReadFolders();

    /// <summary>The top-level types that are declared in source.</summary>
    public static IEnumerable<Type> Types =>
        Library.GetTypes().Where(type => !type.IsNested && FolderOf(type) is not null);

    /// <summary>
    /// Each pair of a type of the library and a type that it uses. Nested types count as the type around them.
    /// </summary>
    public static (Type User, Type Used)[] Uses { get; } =
    [
        .. (
            from type in Library.GetTypes()
            where FolderOf(Outermost(type)) is not null
            from used in NamedBy(type).SelectMany(Constituents)
            select (Outermost(type), Outermost(used))
        ).Distinct(),
    ];

    /// <summary>Null for a type of another assembly, or one that the compiler made.</summary>
    public static string? FolderOf(Type type) =>
        type.Assembly == Library ? Folders.GetValueOrDefault(type.Name.Split('`')[0]) : null;

    private static Dictionary<string, string> ReadFolders()
    {
        string root = Path.Combine(Repository.Root, "src", RootNamespace);
        return (
            from file in Directory.EnumerateFiles(root, "*.cs", SearchOption.AllDirectories)
            let folder = Path.GetDirectoryName(Path.GetRelativePath(root, file))!
                .Replace(Path.DirectorySeparatorChar, '.')
            where folder.Split('.')[0] is not ("obj" or "bin")
            from match in Declaration().Matches(File.ReadAllText(file))
            select (Name: match.Groups[1].Value, Folder: folder)
        )
            .Distinct()
            .ToDictionary(type => type.Name, type => type.Folder);
    }

    private static Type Outermost(Type type) => type.DeclaringType is { } outer ? Outermost(outer) : type;

    private static IEnumerable<Type?> NamedBy(Type type) =>
        [
            type.BaseType,
            .. type.GetInterfaces(),
            .. type.GetMembers(CallGraph.Declared).SelectMany(Signature),
            .. type.GetMembers(CallGraph.Declared)
                .OfType<MethodBase>()
                .SelectMany(CallGraph.MembersNamedBy)
                .SelectMany(Signature),
        ];

    private static IEnumerable<Type?> Signature(MemberInfo member) =>
        member switch
        {
            Type type => [type],
            FieldInfo field => [field.DeclaringType, field.FieldType],
            MethodBase method =>
            [
                method.DeclaringType,
                (method as MethodInfo)?.ReturnType,
                .. method.GetParameters().Select(parameter => parameter.ParameterType),
                .. method.IsGenericMethod ? method.GetGenericArguments() : [],
            ],
            _ => [],
        };

    private static IEnumerable<Type> Constituents(Type? type) =>
        type is null || type.IsGenericParameter ? []
        : type.HasElementType ? Constituents(type.GetElementType())
        : [type, .. type.GenericTypeArguments.SelectMany(Constituents)];

    [GeneratedRegex(
        @"^(?:public|internal) (?:\w+ )*?(?:class|interface|record struct|record|struct|enum) (\w+)",
        RegexOptions.Multiline
    )]
    private static partial Regex Declaration();
}
