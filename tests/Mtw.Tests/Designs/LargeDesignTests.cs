using static TorchSharp.torch;

namespace Mtw.Tests;

/// <summary>The forms that only large data take, against the copies in double precision that small data take.</summary>
public class LargeDesignTests
{
    [Theory]
    [InlineData(1, 2)]
    [InlineData(3, 1)]
    public void RowsReadInPlaceAreTheCopiedDesign(int tasks, int outputs)
    {
        const int Features = 21_003;
        Dataset data = Rows(tasks, 102 / tasks, Features, outputs);
        using var mode = new TorchMode();
        using var scope = NewDisposeScope();
        using PreparedProblem inPlace = new([data], new(true, true, false), ComputeContext.On(CPU, 2));
        using PreparedProblem copied = new([data], new(true, true, false), ComputeContext.On(CPU, 1, true));
        Assert.IsType<SingleDesign>(inPlace.Problem.Design);
        Assert.IsType<DenseDesign>(copied.Problem.Design);

        Tensor values = sin(arange(copied.Problem.Rows.Total, float64)).view(copied.Problem.Rows.Shape).relu();
        Tensor weights = cos(arange(data.Responses * Features, float64)).view(-1, Features);
        Tensor picks = tensor(Numbers.Make(data.Responses * 5, index => index * 7919L % Features)).view(-1, 5);
        Func<IDesign, Tensor>[] operations =
        [
            design => design.Correlate(values),
            design => design.Predict(weights),
            design => design.Predict(weights * weights.gt(tensor(0.999))),
            design => design.Select(picks).Gram(values),
            design => design.Select(picks[..1]).Stacked(),
            design => design.Stacked().sum(1),
        ];
        Assert.All(operations, apply =>
            Close.Relative(apply(copied.Problem.Design).Download(), apply(inPlace.Problem.Design).Download(), 1e-12)
        );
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
                using var fitter = new ModelFitter(store, [rows], model, store.Compute);
                LinearFit fit = fitter.Fit(new() { L1Regularization = 0.01 }, new(1e-13));
                Assert.InRange(fit.Prepared.Problem.Rows.Total, 1, 300);
                return [fit.Solution.Value, .. fit.Weights().SelectMany(own => own)];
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
