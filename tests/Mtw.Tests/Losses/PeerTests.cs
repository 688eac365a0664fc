using System.Text.Json;

namespace Mtw.Tests;

/// <summary>
/// The losses and the elastic net against scikit-learn and glmnet, where those solve the same problem.
/// </summary>
public class PeerTests
{
    private static readonly JsonSerializerOptions CamelCase = new(JsonSerializerDefaults.Web);
    private static readonly Problem Data = JsonSerializer.Deserialize<Problem>(
        File.ReadAllText(Path.Combine(Repository.Root, "tests", "Mtw.Tests", "peers", "fits.json")),
        CamelCase
    )!;

    public static TheoryData<int> Fits => new(Enumerable.Range(0, Data.Fits.Length));

    [Theory]
    [MemberData(nameof(Fits))]
    public void TheCoefficientsAreThePeers(int index)
    {
        (PeerFit peer, var ml) = (Data.Fits[index], Contexts.Create(0));
        Example[] rows = Numbers.Make(Data.Classes.Length, row => new Example(
            Data.Features[row],
            (uint)Data.Classes[row],
            Data.Classes[row] == 0,
            Data.Targets[row],
            Data.ExampleWeights[row]
        ));
        foreach (bool tensorPath in (bool[])[false, true])
        {
            MultiTaskOptions options = peer.Group is null
                ? new LassoOptions { L1Regularization = peer.L1, L2Regularization = peer.L2 }
                : new GroupLassoOptions { GroupRegularization = peer.Group, L2Regularization = peer.L2 };
            (
                options.ExampleWeightColumnName,
                options.FitIntercept,
                options.ConvergenceTolerance,
                options.ForceTensorOperations
            ) = ("Weight", peer.FitIntercept, 1e-13, tensorPath);
            options.LabelColumnName = peer.Loss switch
            {
                "binary" => "Answer",
                "squared" => "Targets",
                _ => "Class",
            };
            (options.Loss, options.CalibrateProbabilities) = (
                peer.Loss == "binary" ? null : Enum.Parse<MultiTaskLoss>(peer.Loss, ignoreCase: true),
                false
            );
            MultiTaskTrainer trainer = peer.Loss switch
            {
                "binary" => new MultiTaskBinaryTrainer(ml, options),
                "squared" => new MultiTaskRegressionTrainer(ml, options),
                _ => new MultiTaskClassificationTrainer(ml, options),
            };
            MultiTaskModelParameters model = trainer.Fit(Views.Load(ml, rows, rows[0].Features.Length)).Model;
            Assert.True(model.Summary.Converged);
            Close.Relative(peer.Weights.SelectMany(own => own), model.AllWeights(), 1e-5);
            Close.Absolute(peer.Biases, model.Biases, 1e-4);
        }
    }

    public sealed record Example(
        float[] Features,
        [property: KeyType(3)] uint Class,
        bool Answer,
        [property: VectorType(3)] float[] Targets,
        float Weight
    );

    public sealed record Problem(
        float[][] Features,
        int[] Classes,
        float[][] Targets,
        float[] ExampleWeights,
        PeerFit[] Fits
    );

    public sealed record PeerFit(
        string Loss,
        bool FitIntercept,
        double? L1,
        double? Group,
        double? L2,
        double[][] Weights,
        double[] Biases
    );
}
