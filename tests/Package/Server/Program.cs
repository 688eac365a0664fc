using Microsoft.ML;

// Loads and scores with no libtorch.
var ml = new MLContext();
Console.WriteLine($"R squared {ml.Regression.Evaluate(ml.Model.Load(args[0], out _).Transform(ml.Data.LoadFromBinary(args[1]))).RSquared:F9}");
