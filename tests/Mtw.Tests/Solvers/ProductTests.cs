using static TorchSharp.torch;

namespace Mtw.Tests;

public class ProductTests
{
    [Theory]
    [InlineData(1, 1, 130, 131)]
    [InlineData(1, 5, 131, 130)]
    [InlineData(3, 2, 67, 301)]
    [InlineData(1, 12, 3, 6001)]
    [InlineData(1, 7, 1201, 1303)]
    [InlineData(1, 13, 130, 131)]
    public void ProductsAreLibtorchsAtAnyThreadCount(int batch, int lines, int inner, int columns)
    {
        using var scope = NewDisposeScope();
        using var mode = new TorchMode();
        var random = new Random(0);
        var compute = ComputeContext.On(CPU, 1);

        // Whole columns of zeros, and single ones, as sparse weights have them.
        Tensor left = compute.Upload(
            Numbers.Make(batch * lines * inner, at =>
                at % inner % 3 == 1 || random.Next(4) == 0 ? 0 : random.NextGaussian()
            ),
            batch,
            lines,
            inner
        );
        Tensor right = compute.Upload(
            Numbers.Make(batch * inner * columns, _ => random.NextGaussian()),
            batch,
            inner,
            columns
        );
        foreach (
            Tensor layout in (Tensor[])
                [
                    right,
                    right.transpose(1, 2).contiguous().transpose(1, 2),
                    cat([right, right], 2).narrow(2, 0, columns),
                ]
        )
        {
            double[] alone = compute.Product(left, layout).Download();
            Close.Relative(left.bmm(right).Download(), alone, 1e-13);
            Assert.Equal(alone, (compute with { Threads = 3 }).Product(left, layout).Download());
        }
    }
}
