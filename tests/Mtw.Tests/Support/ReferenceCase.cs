using System.Text.Json;
using System.Text.Json.Nodes;

namespace Mtw.Tests;

/// <summary>A solved problem from the cases folder. The benchmarks use this class too.</summary>
internal sealed class ReferenceCase(string name, string? sharedFolder)
{
    private readonly JsonNode _root = JsonNode.Parse(File.ReadAllText(PathOf(name)))!;

    public static string Folder => Path.Combine(AppContext.BaseDirectory, "cases");

    public string Model => Read<string>("model");

    /// <summary>Whether the features are in files that the repository does not hold.</summary>
    public bool NeedsSharedData => _root["tasks"]?[0]?["featuresFile"] is not null;

    public static string PathOf(string name) => Path.Combine(Folder, name + ".json");

    /// <summary>The value at a path of property names, or the default if there is none.</summary>
    public T Read<T>(params string[] path) =>
        path.Aggregate<string, JsonNode?>(_root, (node, step) => node?[step]).Deserialize<T>()!;

    public GroundMetric Geometry() =>
        Read<string>("geometry", "kind") switch
        {
            "grid" => GroundMetric.Grid(Read<int[]>("geometry", "shape")),
            "cost" => GroundMetric.FromCostMatrix(Numbers.ToMatrix(Read<double[][]>("geometry", "matrix"))),
            _ => Mesh.Read(Shared(Read<string>("geometry", "vertices")), Shared(Read<string>("geometry", "triangles")))
                .ToMetric(),
        };

    /// <summary>For the long data of <see cref="Data"/>.</summary>
    public MultiTaskOptions Options()
    {
        double? Penalty(string penalty) => Read<double?>("penalties", penalty);
        MultiTaskOptions options = Model switch
        {
            "lasso" => new LassoOptions { L1Regularization = Penalty("l1") },
            "group" => new GroupLassoOptions { GroupRegularization = Penalty("group") },
            "dirty" => new DirtyModelOptions
            {
                GroupRegularization = Penalty("group"),
                L1Regularization = Penalty("l1"),
            },
            "mll" => new MultiLevelLassoOptions { MultiLevelRegularization = Penalty("multiLevel") },
            _ => new MultiTaskWassersteinOptions
            {
                GroundMetric = Geometry(),
                L1Regularization = Penalty("l1"),
                TransportRegularization = Penalty("transport"),
                EntropyRegularization = Penalty("entropy"),
                MarginalRegularization = Penalty("marginal"),
            },
        };
        options.TaskColumnName = nameof(Row.Task);
        options.ExampleWeightColumnName = nameof(Row.Weight);
        options.FitIntercept = Read<bool>("fitIntercept");
        options.EnforceNonNegativity = Read<bool>("nonNegative");
        return options;
    }

    public Row[] Rows() =>
        [
            .. _root["tasks"]!
                .AsArray()
                .SelectMany(
                    (task, index) =>
                    {
                        float[] labels = task!["labels"].Deserialize<float[]>()!;
                        float[]? weights = task["exampleWeights"].Deserialize<float[]>();
                        return Features(task)
                            .Select((features, row) => new Row(features, labels[row], index, weights?[row] ?? 1));
                    }
                ),
        ];

    public IDataView Data(MLContext ml)
    {
        Row[] rows = Rows();
        return Views.Load(ml, rows, rows[0].Features.Length);
    }

    /// <summary>The largest error of any weight, over the largest weight.</summary>
    public double WeightError(MultiTaskModelParameters model)
    {
        double[][] expected = Read<double[][]>("expected", "weights");
        return expected.SelectMany((own, task) => own.Zip(model.GetWeights(task), (a, b) => Math.Abs(a - b))).Max()
            / expected.SelectMany(own => own).Max(Math.Abs);
    }

    private float[][] Features(JsonNode task)
    {
        if (task["featuresFile"]?.GetValue<string>() is not { } file)
        {
            return task["features"].Deserialize<float[][]>()!;
        }

        if (task["lines"].Deserialize<int[]>() is not { } lines)
        {
            return Numbers.WithUnitColumns(new NpyArray(Shared(file)).Rows());
        }

        const int Pixels = 240;
        Table table = Table.Read(Shared(file), new());
        return Array.ConvertAll(lines, line => Numbers.Make(Pixels, pixel => (float)table.Number(line, pixel)));
    }

    private string Shared(string file) => Path.Combine(sharedFolder!, file);

    public sealed record Row(float[] Features, float Label, int Task, float Weight);
}
