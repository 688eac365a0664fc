namespace Mtw.Tests;

/// <summary>What ML.NET expects of any trainer, for every model and data shape.</summary>
public class ContractTests
{
    public static TheoryData<MultiTaskModelKind, Shape> All => Setup.All;

    [Theory]
    [MemberData(nameof(All))]
    public void SchemaMapperAndScoresAgree(MultiTaskModelKind kind, Shape shape)
    {
        var setup = new Setup(kind, shape);
        Row[] rows = Setup.Rows();
        IDataView data = setup.View(rows);
        MultiTaskTrainer trainer = setup.Trainer();
        MultiTaskTransformer model = trainer.Fit(data);

        Assert.Equal(
            Describe(ShapeOf(model.Transform(data).Schema)),
            Describe(trainer.GetOutputSchema(ShapeOf(data.Schema)))
        );
        Assert.Equal(
            model.Transform(data).Schema.Select(column => column.ToString()),
            model.GetOutputSchema(data.Schema).Select(column => column.ToString())
        );

        float[] scores = ModelDescription.Scores(model, data);
        Assert.Equal(scores, MappedScores(model, data));
        Assert.Equal(scores, MappedScores(setup.Reload(model), data));
        Close.Relative(
            rows.SelectMany(row => Expected(model.Model, shape, row)),
            scores.Select(score => (double)score),
            1e-5
        );
    }

    [Theory]
    [InlineData(Shape.ByTask)]
    [InlineData(Shape.Wide)]
    [InlineData(Shape.Classes)]
    [InlineData(Shape.WideByTask)]
    [InlineData(Shape.ClassesByTask)]
    public void AFreshProcessWithNoLibtorchAndAnotherCultureLoadsTheSameModels(Shape shape)
    {
        using var folder = new TemporaryFolder();
        System.Globalization.CultureInfo.CurrentCulture = new("de-DE");
        IDataView data = SaveData(new(MultiTaskModelKind.Lasso, shape), folder);
        MultiTaskModelKind[] kinds = Setup.PenalizedKinds;
        string[] expected = Array.ConvertAll(kinds, kind =>
        {
            var setup = new Setup(kind, shape);
            MultiTaskTransformer model = setup.Fit(
                Setup.Rows(),
                strength: kind == MultiTaskModelKind.Lasso ? null : 0.05
            );
            Assert.Equal(shape == Shape.Wide ? ["0", "1", "2"] : Setup.Names, model.Model.TaskNames);
            setup.Context.Model.Save(model, data.Schema, folder[$"{kind}.zip"]);
            return ModelDescription.Of(model, data);
        });

        Assert.Empty(
            Directory.GetFiles(
                Path.GetDirectoryName(Repository.Program("tests/Scorer"))!,
                "*torch_cpu*",
                SearchOption.AllDirectories
            )
        );
        (_, string output, string errors) = Repository.Run(
            Repository.Start("tests/Scorer", [folder["data.idv"], .. kinds.Select(kind => folder[$"{kind}.zip"])])
        );
        Assert.Equal("", errors);
        Assert.Equal(expected, output.Split(Environment.NewLine, StringSplitOptions.RemoveEmptyEntries));
    }

    [Fact]
    public void FitWithNoLibtorchSaysWhichPackageToAdd()
    {
        using var folder = new TemporaryFolder();
        SaveData(new(MultiTaskModelKind.Lasso, Shape.ByTask), folder);
        System.Diagnostics.ProcessStartInfo start = Repository.Start("tests/Scorer", folder["data.idv"], "--fit");

        // TorchSharp would otherwise go looking for a libtorch in the user's package cache.
        start.Environment["HOME"] = start.Environment["NUGET_PACKAGES"] = folder.Root;
        Assert.Matches("libtorch-cpu-linux-x64.*Inner: TypeInitializationException", Repository.Run(start).Output);
    }

    private static IDataView SaveData(Setup setup, TemporaryFolder folder)
    {
        IDataView data = setup.View(Setup.Rows(seed: 1));
        using FileStream file = File.Create(folder["data.idv"]);
        setup.Context.Data.SaveAsBinary(data, file);
        return data;
    }

    private static double[] Expected(MultiTaskModelParameters model, Shape shape, Row row)
    {
        int first = shape.Responses() == 3 ? 0 : 3 * Array.IndexOf(Setup.Names, row.Task);
        double[] linear = Numbers.Make(3, index =>
            model.Biases[first + index]
            + row.Features.Zip(model.ByResponse(model.GetWeights)(first + index), (x, weight) => x * weight).Sum()
        );
        double[] odds = Array.ConvertAll(linear, score => Math.Exp(score * model.ProbabilityScale ?? 0));
        return shape switch
        {
            Shape.ByTask => [linear[Array.IndexOf(Setup.Names, row.Task)]],
            Shape.Wide or Shape.WideByTask => linear,
            _ => Array.ConvertAll(odds, odd => odd / odds.Sum()),
        };
    }

    private static List<float> MappedScores(ITransformer model, IDataView data)
    {
        Assert.True(model.IsRowToRowMapper);
        IRowToRowMapper mapper = model.GetRowToRowMapper(data.Schema);
        using DataViewRowCursor cursor = data.GetRowCursor(data.Schema);
        DataViewSchema.Column column = mapper.OutputSchema["Score"];
        DataViewRow row = mapper.GetRow(cursor, [column]);
        ValueGetter<float>? getScalar = column.Type is VectorDataViewType ? null : row.GetGetter<float>(column);
        ValueGetter<VBuffer<float>>? getVector = getScalar is null ? row.GetGetter<VBuffer<float>>(column) : null;
        var scores = new List<float>();
        while (cursor.MoveNext())
        {
            (float scalar, VBuffer<float> vector) = (0, default);
            getScalar?.Invoke(ref scalar);
            getVector?.Invoke(ref vector);
            scores.AddRange(getScalar is null ? vector.DenseValues() : [scalar]);
        }

        return scores;
    }

    /// <summary>ML.NET's own conversion, which it keeps internal.</summary>
    internal static SchemaShape ShapeOf(DataViewSchema schema) =>
        (SchemaShape)
            typeof(SchemaShape)
                .GetMethod("Create", System.Reflection.BindingFlags.NonPublic | System.Reflection.BindingFlags.Static)!
                .Invoke(null, [schema])!;

    internal static string[] Describe(SchemaShape shape) =>
        [
            .. shape
                .Select(column =>
                    $"{column.Name} {column.Kind} {column.ItemType} {column.IsKey} "
                    + $"[{string.Join(", ", Describe(column.Annotations))}]"
                )
                .Order(),
        ];
}
