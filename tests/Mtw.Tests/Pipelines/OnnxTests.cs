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
        if (shape.HasTasks())
        {
            MultiTaskTransformer wide = MultiTaskModelParameters.From(model).ToWideTransformer();
            float[] OfOwnTask(float[] all, int row) => all.Chunk(all.Length / 3).ElementAt(row % 3);
            IEnumerable<float> Scores(float[] own) =>
                shape.HasClasses() ? own.Select(logit => 1 / own.Sum(other => MathF.Exp(other - logit))) : own;
            Close.Relative(
                setup.Scores(model, rows),
                setup.Scores(wide, rows).Chunk(shape.Responses()).Select(OfOwnTask).SelectMany(Scores),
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

    [Theory]
    [InlineData("Task")]
    [InlineData(null)]
    public void TheWideFormOfABinaryModelGivesItsLogits(string? task)
    {
        var ml = Contexts.Create(0);
        LabelledProblem.Example[] rows = new LabelledProblem(0, "binary", 400).Rows;
        IDataView data = Views.Load(ml, rows, LabelledProblem.Features);
        MultiTaskTransformer model = ml
            .BinaryClassification.Trainers.Lasso(
                new LassoOptions
                {
                    LabelColumnName = "Answer",
                    TaskColumnName = task,
                    Loss = MultiTaskLoss.Squared,
                    L1Regularization = 0.02,
                }
            )
            .Fit(data);

        // Near a probability of ½ the logit is 4 (p − ½), so a fit to labels of 0 and 1 needs a scale of about 4.
        Assert.InRange(model.Model.ProbabilityScale!.Value, 3, 12);

        float[] logits = Check(ml, model.Model.ToWideTransformer(), [.. rows.Select(row => row.Features)]);
        Close.Relative(
            model.Transform(data).GetColumn<float>("Probability"),
            logits
                .Chunk(model.Model.TaskNames.Count)
                .Zip(rows, (all, row) => 1 / (1 + MathF.Exp(-all[task is null ? 0 : row.Task]))),
            1e-5
        );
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
