using System.Text.Json.Nodes;

namespace Mtw.Tests;

/// <summary>Seeded damage to bytes and to JSON, for the tests of what reads them.</summary>
internal static class Mutations
{
    private static readonly string[] Values =
    [
        "null",
        "0",
        "-1",
        "1",
        "2",
        "7",
        "1000000",
        "2147483647",
        "1e308",
        "1e-308",
        "0.5",
        "true",
        "[]",
        "{}",
        "[null]",
        "\"\"",
        "\"NaN\"",
        "\"Infinity\"",
    ];

    /// <summary>The trials of each test. MTW_FUZZ multiplies them, for a long run.</summary>
    public static int Trials(int quick) =>
        quick * (int.TryParse(Environment.GetEnvironmentVariable("MTW_FUZZ"), out int times) ? times : 1);

    /// <summary>Changes one byte, or cuts, repeats or drops a run.</summary>
    public static byte[] Of(byte[] bytes, Random random)
    {
        int at = random.Next(bytes.Length);
        int end = Math.Min(bytes.Length, at + 1 + random.Next(16));
        return random.Next(5) switch
        {
            0 => bytes[..at],
            1 => [.. bytes[..at], .. bytes[end..]],
            2 => [.. bytes[..end], .. bytes[at..]],
            _ => [.. bytes[..at], (byte)(bytes[at] ^ (1 + random.Next(255))), .. bytes[(at + 1)..]],
        };
    }

    /// <summary>
    /// Replaces, drops or repeats one value. Each kind of path is as likely, however long its arrays.
    /// </summary>
    public static (string Json, string What) Of(string json, Random random)
    {
        JsonNode root = JsonNode.Parse(json)!;
        JsonNode[][] kinds =
        [
            .. Below(root)
                .GroupBy(own => string.Concat(own.GetPath().Where(letter => !char.IsDigit(letter))))
                .Select(same => same.ToArray()),
        ];
        JsonNode node = random.GetItems(random.GetItems(kinds, 1)[0], 1)[0];
        string path = node.GetPath();
        int choice = random.Next(-4, Values.Length);
        switch (node.Parent, choice)
        {
            case (_, >= 0):
                node.ReplaceWith(JsonNode.Parse(Values[choice]));
                break;
            case (JsonArray items, < -2):
                items.Add(node.DeepClone());
                break;
            case (JsonArray items, _):
                items.Remove(node);
                break;
            default:
                node.Parent!.AsObject().Remove(node.GetPropertyName());
                break;
        }

        return (root.ToJsonString(), $"{path} := {(choice < 0 ? "one more or fewer" : Values[choice])}");
    }

    private static IEnumerable<JsonNode> Below(JsonNode node) =>
        (node as JsonArray ?? (node as JsonObject)?.Select(pair => pair.Value) ?? [])
            .OfType<JsonNode>()
            .SelectMany(child => Below(child).Prepend(child));
}
