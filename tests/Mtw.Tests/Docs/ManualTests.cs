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
        // The manual may wrap its lines otherwise than the tests do.
        static string Unwrap(string code) =>
            string.Concat(code.Where(letter => !char.IsWhiteSpace(letter)))
                .Replace(",}", "}", StringComparison.Ordinal);
        string path = Path.Combine(Repository.Root, page);
        string text = File.ReadAllText(path);
        string tested = Unwrap(
            string.Concat(
                Directory.GetFiles(Path.Combine(Repository.Root, "tests", "Mtw.Tests", "Docs")).Select(File.ReadAllText)
            )
        );

        // The README's program is built and run by .ci/package.
        Assert.All(CodeBlock().Matches(page == "README.md" ? "" : text), block =>
            Assert.Contains(Unwrap(block.Groups[1].Value), tested, StringComparison.Ordinal)
        );
        Assert.All(Link().Matches(text), link =>
        {
            string target =
                link.Groups[1].Length == 0 ? path : Path.Combine(Path.GetDirectoryName(path)!, link.Groups[1].Value);
            Assert.True(Path.Exists(target), link.Value);
            Assert.True(!link.Groups[2].Success || Anchors(target).Contains(link.Groups[2].Value), link.Value);
        });
    }

    private static IEnumerable<string> Anchors(string page) =>
        from line in File.ReadLines(page)
        where line.StartsWith('#')
        let words = line.TrimStart('#', ' ').ToLowerInvariant().Replace(' ', '-')
        select "#" + string.Concat(words.Where(letter => char.IsLetterOrDigit(letter) || letter == '-'));

    [GeneratedRegex("```csharp\n(?:using [\\w.]+;\n)*(.*?)```", RegexOptions.Singleline)]
    private static partial Regex CodeBlock();

    [GeneratedRegex(@"\]\(([\w./-]*)(#[\w-]+)?\)")]
    private static partial Regex Link();
}
