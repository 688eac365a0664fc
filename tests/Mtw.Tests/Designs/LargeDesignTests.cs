using static TorchSharp.torch;

namespace Mtw.Tests;

/// <summary>The forms that only large data take, against the copies in double precision that small data take.</summary>
public class LargeDesignTests
{
    [Theory]
    [InlineData(1, 2, 0)]
    [InlineData(3, 1, 0)]
    [InlineData(1, 7, 0)]
    [InlineData(3, 2, 25)]
    public void RowsReadInPlaceAreTheCopiedDesign(int tasks, int outputs, int missingRows)
    {
        const int Features = 21_003;
        Dataset data = Rows(tasks, 102 / tasks, Features, outputs).Keeping(row => row >= missingRows);
        using var mode = new TorchMode();
        using var scope = NewDisposeScope();
        using Problem inPlace = ProblemBuilder.Build(data, new(true, true, false), ComputeContext.On(CPU, 2));
        using Problem copied = ProblemBuilder.Build(data, new(true, true, false), ComputeContext.On(CPU, 1, true));
        Assert.IsType<SingleDesign>(inPlace.Design);
        Assert.IsType<DenseDesign>(copied.Design);

        Tensor values = sin(arange(copied.Rows.Total, float64)).view(copied.Rows.Shape).relu();
        Tensor weights = cos(arange(data.Responses * Features, float64)).view(-1, Features);
        Tensor picks = tensor(Numbers.Make(data.Responses * 5, index => index * 7919L % Features)).view(-1, 5);
        Func<IDesign, Tensor>[] operations =
        [
            design => design.Correlate(values),
            design => design.Predict(weights),
            design => design.Predict(weights * weights.gt(tensor(0.999))),
            design => design.Select(picks).Gram(values, first: 2),
            design => design.Select(picks[..1]).Stacked(),
            design => cat([.. design.Rows.Batches.Select(batch => design.Columns(picks, batch).flatten())]),
            design => design.Stacked().sum(1),
        ];
        Assert.All(operations, apply =>
            Close.Relative(apply(copied.Design).Download(), apply(inPlace.Design).Download(), 1e-12)
        );
    }

    [Fact]
    public void AFoldInPlaceFollowsThePathOfACopy()
    {
        Dataset data = Rows(tasks: 2, rows: 50, features: 2601, outputs: 1);
        ModelSpecification model = new LassoOptions { TaskColumnName = "Task" }.Specify(LabelKind.Number);
        using var mode = new TorchMode();
        double[] Weights(bool onTensors)
        {
            using DesignStore store = new(data, ComputeContext.On(CPU, 2, onTensors), largestCopiedBytes: 0);
            using var fitter = new SparseFitter(store, data.Keeping(row => row % 4 != 0), model, store.Compute);
            LinearFit[] path = Numbers.Make(12, step =>
                fitter.Fit(model.Family, new() { L1Regularization = 0.05 * Math.Pow(0.8, step) }, new(1e-14))
            );
            RowLayout layout = path[0].Solved[0].Problem.Rows;
            Assert.Equal(!onTensors, store.PlanFor(model.Rows).IsReadInPlace(data, layout));
            return [.. path[^1].Weights().SelectMany(own => own)];
        }

        Close.Absolute(Weights(onTensors: true), Weights(onTensors: false), 1e-8);
    }

    [Fact]
    public void OnePassGivesTheMomentsOfTwoWhateverTheFirstRowIs()
    {
        Dataset data = Rows(tasks: 1, rows: 40, features: 9, outputs: 1);
        Array.ForEach(data.Features, row => row.Values[8] = 0.1f);
        (data.Features[0].Values[0], data.Weights[0]) = (1e12f, 1e-30);
        Centering centering = Centering.OfAllRows(data, new(true, false, false));
        double Mean(Func<float[], double> of) =>
            data.Features.Zip(data.Weights, (row, weight) => weight * of(row.Values)).Sum() / data.Weights.Sum();

        double[] means = Numbers.Make(8, feature => Mean(x => x[feature]));
        Close.Relative(means, centering.Means[..8], 1e-14);
        Close.Relative(
            means.Select((mean, feature) => Mean(x => Math.Pow(x[feature] - mean, 2))),
            centering.Variances[..8],
            1e-11
        );
        Assert.Equal((0.1f, 0), (centering.Means[8], centering.Variances[8]));
    }

    [Fact]
    public void FoldsThatShareTheirMomentsAreTheFitsOfTheirOwnRows()
    {
        Dataset data = Rows(tasks: 2, rows: 1500, features: 60, outputs: 2);
        data.Tasks[1].Labels[0][7] = float.NaN;
        int[] foldOfRow = Numbers.Make(data.Weights.Length, row => row % 3);
        var options = new LassoOptions { TaskColumnName = "Task", StandardizeFeatures = true };
        using var mode = new TorchMode();
        using DesignStore shared = new(data, ComputeContext.On(CPU, 2));
        using DesignStore apart = new(data, ComputeContext.On(CPU, 1, true));
        shared.UseFolds(foldOfRow);
        Assert.NotNull(shared.Moments);
        for (int fold = -1; fold < 3; fold++)
        {
            Dataset rows = data.Keeping(row => foldOfRow[row] != fold);
            double[] Fit(DesignStore store)
            {
                ModelSpecification model = options.Specify(LabelKind.Number);
                using var fitter = new SparseFitter(store, rows, model, store.Compute);
                LinearFit fit = fitter.Fit(model.Family, new() { L1Regularization = 0.01 }, new(1e-13));
                Assert.InRange(fit.Solved[0].Problem.Rows.Total, 1, 300);
                return [fit.Summary.Value, .. fit.Weights().SelectMany(own => own)];
            }

            Close.Relative(Fit(apart), Fit(shared), 1e-8);
        }
    }

    /// <summary>Weighted rows whose features lie a thousand deviations from 0.</summary>
    private static Dataset Rows(int tasks, int rows, int features, int outputs)
    {
        var random = new Random(0);
        FeatureRow[] all = Numbers.Make(tasks * rows, _ => new FeatureRow(
            Numbers.Make(features, _ => 300 + random.NextSingle()),
            null
        ));
        TaskRows Task(int task)
        {
            int[] own = [.. Enumerable.Range(task * rows, rows)];
            return new(
                own,
                Numbers.Make(outputs, output =>
                    Array.ConvertAll(own, row => all[row].Values[output] + random.NextSingle())
                )
            );
        }

        return new(
            features,
            all,
            Numbers.Make(all.Length, row => 1.0 + (row % 3)),
            Numbers.Make(tasks, Task),
            tasks > 1
        );
    }
}
