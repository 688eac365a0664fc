namespace Benchmarks;

/// <summary>
/// Short documents in made-up words, whose frequencies follow Zipf's law. One word in six comes from a class's own
/// ranking of the vocabulary, and the rest from a ranking that all classes share.
/// </summary>
internal sealed class GeneratedText
{
    private const int Vocabulary = 2500;
    private const int Classes = 3;

    private readonly Random _random = new(0);
    private readonly string[][] _rankings;

    public GeneratedText()
    {
        string Syllable() => $"{"bcdfghklmnprstvw"[_random.Next(16)]}{"aeiou"[_random.Next(5)]}";
        string[] words = Numbers.Make(Vocabulary, _ =>
            string.Concat(Numbers.Make(_random.Next(2, 5), _ => Syllable()))
        );
        _rankings = Numbers.Make(Classes + 1, _ => words.OrderBy(_ => _random.Next()).ToArray());
    }

    public Document[] Draw(int count) => Numbers.Make(count, row =>
        {
            string Word() =>
                _rankings[_random.Next(6) == 0 ? row % Classes : Classes][
                    (int)Math.Pow(Vocabulary, _random.NextDouble()) - 1
                ];
            return new Document(string.Join(' ', Numbers.Make(_random.Next(12, 36), _ => Word())), $"{row % Classes}");
        });

    public sealed record Document(string Text, string Label);
}
