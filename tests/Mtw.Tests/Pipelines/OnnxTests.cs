using Microsoft.ML.OnnxRuntime;

namespace Mtw.Tests;

public class OnnxTests
{
    public static TheoryData<MultiTaskModelKind, Shape> All => Setup.All;

    [Theory]
    [MemberData(nameof(All))]
    public void OnnxRuntimeGivesTheSameScores(MultiTaskModelKind kind, Shape shape)
    {
        var setup = new Setup(kind, shape);
        Row[] rows = Setup.Rows();
        ITransformer model = setup.Reload(setup.Fit(rows));
        if (shape == Shape.ByTask)
        {
            MultiTaskTransformer wide = MultiTaskModelParameters.From(model).ToWideTransformer();
            Close.Relative(
                setup.Scores(model, rows),
                setup.Scores(wide, rows).Chunk(3).Select((scores, row) => scores[row % 3]),
                1e-5
            );
            model = wide;
        }

        Check(setup.Context, model, [.. rows.Select(row => row.Features)]);
    }

    [Theory]
    [InlineData(1, 0)]
    [InlineData(2, 0)]
    [InlineData(1, 10_000)]
    [InlineData(2, 10_000)]
    public void FewTasksAndShiftedFeaturesExportToo(int tasks, float shift)
    {
        var ml = Contexts.Create(0);
        float[][] design = Array.ConvertAll(Orthogonal.Design, row => Array.ConvertAll(row, value => value + shift));
        MultiTaskTransformer model = ml
            .Regression.Trainers.Lasso(l1Regularization: 1)
            .Fit(Views.Wide(ml, design, new[] { Orthogonal.A, Orthogonal.B }[..tasks]));
        Assert.Equal(2, Check(ml, model, design)[0], 1e-5);
    }

    private static float[] Check(MLContext ml, ITransformer model, float[][] rows)
    {
        IDataView data = Views.Load(ml, Array.ConvertAll(rows, row => new Unlabelled(row)), rows[0].Length);
        using var stream = new MemoryStream();
        ml.Model.ConvertToOnnx(model, data, stream);
        using var session = new InferenceSession(stream.ToArray());
        using var input = OrtValue.CreateTensorValueFromMemory(
            rows.SelectMany(row => row).ToArray(),
            [rows.Length, rows[0].Length]
        );
        using var options = new RunOptions();
        using var outputs = session.Run(options, ["Features"], [input], ["Score.output"]);
        float[] scores = outputs[0].GetTensorDataAsSpan<float>().ToArray();
        Close.Relative(ModelDescription.Scores(model, data), scores, 1e-5);
        return scores;
    }

    public sealed record Unlabelled(float[] Features);
}
