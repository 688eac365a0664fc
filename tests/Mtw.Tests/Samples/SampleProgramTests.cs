using System.Diagnostics;
using System.Net.Http.Json;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;

namespace Mtw.Tests;

public sealed partial class SampleProgramTests : IDisposable
{
    private readonly TemporaryFolder _folder = new();

    [Fact]
    public async Task DigitsSavesAModelThatTheServerServes()
    {
        ProcessStartInfo digits = Repository.Start(
            "samples/Digits",
            ["--only", "pipeline", "peaks", "--trials", "1", "--output", _folder.Root]
        );
        digits.Environment["LC_ALL"] = "de_DE.UTF-8";
        Assert.Matches(
            @"loaded \| 1?\d\.\d%(.|\n)*SdcaMaximumEntropy(.|\n)*Paper's MTW(.|\n)*digits-model.png"
                + @"(.|\n)*MTW +\| 0\.[23]\d(.|\n)*barycenter's peaks(.|\n)*peaks.png.*\n.*\n$",
            Repository.Run(digits).Output
        );

        using Process server = Process.Start(
            Repository.Start("samples/Serving", "--model", _folder["digits.zip"], "--urls", "http://127.0.0.1:0")
        )!;
        try
        {
            Match address = Match.Empty;
            while (!address.Success)
            {
                address = Address()
                    .Match(
                        await server.StandardOutput.ReadLineAsync()
                            ?? throw new InvalidOperationException(await server.StandardError.ReadToEndAsync())
                    );
            }

            using var client = new HttpClient(new HttpClientHandler { UseProxy = false });
            async Task<(int Status, string Body)> Post(string route, object body)
            {
                using HttpResponseMessage response = await client.PostAsJsonAsync(address.Value + route, body);
                return ((int)response.StatusCode, await response.Content.ReadAsStringAsync());
            }

            Digit[][] images = DigitImages.BuiltIn().ByDigit;
            JsonNode answer = JsonNode.Parse((await Post("/predict", images[0][0].Features)).Body)!;
            Assert.Equal(("0", "0"), ((string?)answer["digit"], (string?)answer["interval"]![0]));
            Assert.InRange((float)answer["novelty"]!, 0, 1);
            Assert.Equal(400, (await Post("/predict", Enumerable.Repeat(1e39, 64))).Status);
            Assert.Equal(404, (await Post("/predict?writer=odd", images[0][0].Features)).Status);

            // This writer's zeros are what others mean by ones, and the other way round.
            var swapped = Numbers.Make(60, row => new { images[row % 2][row].Features, Label = $"{1 - (row % 2)}" });
            Assert.Equal(200, (await Post("/writers/odd", swapped)).Status);
            Assert.Equal(
                "1",
                (string?)JsonNode.Parse((await Post("/predict?writer=odd", images[0][0].Features)).Body)!["digit"]
            );
            Assert.Equal(
                400,
                (await Post("/writers/odd", new[] { new { images[0][0].Features, Label = "x" } })).Status
            );
        }
        finally
        {
            server.Kill();
        }
    }

    [Theory]
    [InlineData("Images", "maps", "images-maps.png")]
    [InlineData("Meg", "cortex", "meg-cortex.png")]
    public void ASampleDrawsItsFigure(string sample, string part, string figure)
    {
        Assert.Equal(
            0,
            Repository.Run(Repository.Start("samples/" + sample, "--only", part, "--output", _folder.Root)).ExitCode
        );
        Assert.Equal("PNG"u8, File.ReadAllBytes(_folder[figure]).AsSpan(1, 3));
    }

    [Fact]
    public void MissingDataIsAMessageAndNotACrash()
    {
        (int code, _, string errors) = Repository.Run(Repository.Start("samples/Digits", "--data", _folder.Root));
        Assert.Equal(
            (1, $"{_folder.Root} holds no file named mfeat-pix. Pass that file or its folder."),
            (code, errors.Trim())
        );
    }

    [Fact]
    public void IntervalsAreStudents()
    {
        // Twenty values with a deviation of 1 give 2.093 / √20.
        Estimate estimate = Estimate.Of(Numbers.Make(20, index => 5 + (Math.Sqrt(0.95) * ((2 * (index % 2)) - 1))));
        Close.Absolute([5, 0.4680], [estimate.Mean, estimate.Margin], 1e-4);
    }

    public void Dispose() => _folder.Dispose();

    [GeneratedRegex(@"http://127\.0\.0\.1:[1-9]\d*")]
    private static partial Regex Address();
}
