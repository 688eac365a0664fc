using System.Text.RegularExpressions;

namespace Mtw.Tests;

public partial class ManualTests
{
    public static TheoryData<string> Pages =>
        new([
            "README.md",
            .. Directory
                .GetFiles(Path.Combine(Repository.Root, "docs"), "*.md")
                .Select(path => "docs/" + Path.GetFileName(path)),
        ]);

    [Theory]
    [MemberData(nameof(Pages))]
    public void CodeBlocksAreTheTestedCodeAndLinksLeadSomewhere(string page)
    {
        static string Unindent(string code) => string.Join('\n', code.Split('\n').Select(line => line.Trim()));
        string path = Path.Combine(Repository.Root, page);
        string text = File.ReadAllText(path);
        string tested = Unindent(
            File.ReadAllText(Path.Combine(Repository.Root, "tests", "Mtw.Tests", "Docs", "ManualCode.cs"))
        );
        Assert.All(CodeBlock().Matches(text), block =>
            Assert.Contains(Unindent(block.Groups[1].Value), tested, StringComparison.Ordinal)
        );
        Assert.All(Link().Matches(text), link =>
            Assert.True(Path.Exists(Path.Combine(Path.GetDirectoryName(path)!, link.Groups[1].Value)), link.Value)
        );
    }

    [GeneratedRegex("```csharp\n(.*?)```", RegexOptions.Singleline)]
    private static partial Regex CodeBlock();

    [GeneratedRegex(@"\]\(([\w./-]+)(#[\w-]+)?\)")]
    private static partial Regex Link();
}
