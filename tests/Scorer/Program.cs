using System.Globalization;
using Mtw.Tests;

// Arguments: a data file, then either model files to describe or --fit.
CultureInfo.CurrentCulture = new("tr-TR");
var ml = new MLContext();
IDataView data = ml.Data.LoadFromBinary(args[0]);
if (args[1] == "--fit")
{
    try
    {
        ml.Regression.Trainers.Lasso(l1Regularization: 1).Fit(data);
    }
    catch (InvalidOperationException exception)
    {
        Console.WriteLine($"{exception.Message} Inner: {exception.InnerException?.GetType().Name}");
    }

    return;
}

Console.OutputEncoding = new System.Text.UTF8Encoding(encoderShouldEmitUTF8Identifier: false);
foreach (string path in args[1..])
{
    Console.WriteLine(ModelDescription.Of(new MLContext().Model.Load(path, out _), data));
}
