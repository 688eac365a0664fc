using System.Reflection;
using System.Reflection.Emit;

namespace Mtw.Tests;

/// <summary>Reads which methods, fields and types a compiled method names.</summary>
internal static class CallGraph
{
    public const BindingFlags Declared =
        BindingFlags.Public
        | BindingFlags.NonPublic
        | BindingFlags.Instance
        | BindingFlags.Static
        | BindingFlags.DeclaredOnly;

    private static readonly Dictionary<short, OpCode> Codes = typeof(OpCodes)
        .GetFields()
        .Select(field => (OpCode)field.GetValue(null)!)
        .ToDictionary(code => code.Value);

    public static IEnumerable<MethodBase> MethodsOf(Assembly assembly) =>
        assembly
            .GetTypes()
            .SelectMany(type => type.GetMethods(Declared).Concat<MethodBase>(type.GetConstructors(Declared)));

    public static IEnumerable<MethodBase> Callees(MethodBase method) => MembersNamedBy(method).OfType<MethodBase>();

    public static IEnumerable<MemberInfo> MembersNamedBy(MethodBase method)
    {
        byte[] body = method.GetMethodBody()?.GetILAsByteArray() ?? [];
        for (int at = 0; at < body.Length;)
        {
            OpCode code = Codes[body[at] == 0xFE ? (short)(0xFE00 | body[at + 1]) : body[at]];
            at += code.Size;
            if (
                code.OperandType
                is OperandType.InlineMethod
                    or OperandType.InlineField
                    or OperandType.InlineType
                    or OperandType.InlineTok
            )
            {
                yield return method.Module.ResolveMember(
                    BitConverter.ToInt32(body, at),
                    method.DeclaringType?.GetGenericArguments(),
                    method.IsGenericMethod ? method.GetGenericArguments() : null
                )!;
            }

            at += code.OperandType switch
            {
                OperandType.InlineNone => 0,
                OperandType.ShortInlineBrTarget or OperandType.ShortInlineI or OperandType.ShortInlineVar => 1,
                OperandType.InlineVar => 2,
                OperandType.InlineI8 or OperandType.InlineR => 8,
                OperandType.InlineSwitch => 4 + (4 * BitConverter.ToInt32(body, at)),
                _ => 4,
            };
        }
    }

    /// <summary>Whether a method is, or leads within its own assembly to, one that matches.</summary>
    public static bool Reaches(MethodBase start, Func<MethodBase, bool> matches)
    {
        var seen = new HashSet<MethodBase>();
        bool Visit(MethodBase method) =>
            method.Module == start.Module && seen.Add(method) && (matches(method) || Callees(method).Any(Visit));
        return Visit(start);
    }
}
