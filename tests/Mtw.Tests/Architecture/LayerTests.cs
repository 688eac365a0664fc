namespace Mtw.Tests;

/// <summary>Holds the order of the folders that docs/architecture.md draws.</summary>
public class LayerTests
{
    /// <summary>From the bottom up. Folders on one line do not use each other. The empty name is the catalog.</summary>
    private static readonly string[][] Layers =
    [
        ["Checks", "Settings"],
        ["Compute"],
        ["Geometry"],
        ["Designs"],
        ["Preprocessing", "Losses", "Transport"],
        ["Losses.Background"],
        ["Penalties"],
        ["Solvers"],
        ["Solvers.Coordinate", "Solvers.Newton", "Solvers.Outer"],
        ["Solvers.Alternating", "Ridges", "Sampler"],
        ["Families"],
        ["CrossValidation"],
        ["Selection", "Remote"],
        ["Reading"],
        ["Trust"],
        ["Models"],
        ["Adaptation", "Evaluation", "Trainers.Options"],
        ["Trainers"],
        [""],
    ];

    [Fact]
    public void EachFolderUsesOnlyThoseBelowIt()
    {
        Assert.Equal(
            Layers.SelectMany(layer => layer).Order(),
            SourceMap.Types.Select(LayerOf).Distinct().Order()
        );
        Assert.Contains((typeof(LassoFamily), typeof(LassoSolver)), SourceMap.Uses);
        AssertNone(
            (user, used) => LayerOf(used) is { } folder && folder != user && LevelOf(folder) >= LevelOf(user)
        );
    }

    [Fact]
    public void InternalTypesTakeTheirFoldersNamespace() =>
        Assert.All(SourceMap.Types.Where(type => !type.IsPublic), type =>
            Assert.Equal($"{SourceMap.RootNamespace}.{SourceMap.FolderOf(type)}", type.Namespace)
        );

    [Fact]
    public void ScoringAndGeometryNeedNoTorchSharp() =>
        AssertNone(
            (user, used) =>
                user
                    is "Checks"
                        or "Settings"
                        or "Geometry"
                        or "Reading"
                        or "Trust"
                        or "Models"
                        or "Adaptation"
                        or "Evaluation"
                && used.Assembly == typeof(TorchSharp.torch).Assembly
        );

    [Fact]
    public void NothingBelowTheReaderKnowsMLNet() =>
        AssertNone(
            (user, used) =>
                LevelOf(user) < LevelOf("Reading")
                && used.Assembly != typeof(GroundMetric).Assembly
                && used.Assembly.FullName!.StartsWith("Microsoft.ML", StringComparison.Ordinal)
        );

    [Fact]
    public void SolversSeeOnlyTheSeams()
    {
        Type[] seams = [typeof(IDesign), typeof(ILoss), typeof(LossTerm), typeof(INormPenalty), typeof(ICosts)];
        Type[] others = [typeof(CostAxis), typeof(GroundMetric), typeof(MultiTaskPenalties), typeof(Dataset)];
        bool IsBehindASeam(Type type) =>
            others.Contains(type) || seams.Any(seam => seam != type && seam.IsAssignableFrom(type));

        // Noise levels are a property of the squared loss, so their formulas name it.
        Assert.Equal(
            [(typeof(NoiseLevels), typeof(SquaredLossTerm))],
            SourceMap.Uses.Where(use =>
                SourceMap.FolderOf(use.User)!.StartsWith("Solvers", StringComparison.Ordinal) && IsBehindASeam(use.Used)
            )
        );
    }

    /// <summary>The folders within Geometry, and those within Transport, use each other freely.</summary>
    private static string? LayerOf(Type type) =>
        SourceMap.FolderOf(type)?.Split('.') is [("Geometry" or "Transport") and var top, ..]
            ? top
            : SourceMap.FolderOf(type);

    private static int LevelOf(string folder) => Array.FindIndex(Layers, layer => layer.Contains(folder));

    private static void AssertNone(Func<string, Type, bool> isForbidden)
    {
        string[] found =
        [
            .. SourceMap
                .Uses.Where(use => isForbidden(LayerOf(use.User)!, use.Used))
                .Select(use => $"{use.User.Name} uses {use.Used.Name}"),
        ];
        Assert.True(found.Length == 0, string.Join('\n', found));
    }
}
