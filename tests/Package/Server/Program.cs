using Microsoft.ML;

// Loads and scores with no libtorch.
var ml = new MLContext();
IDataView scored = ml.Model.Load(args[0], out _).Transform(ml.Data.LoadFromBinary(args[1]));
Console.WriteLine($"R squared {ml.Regression.Evaluate(scored).RSquared:F9}");
