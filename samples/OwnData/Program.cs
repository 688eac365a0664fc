using System.CommandLine;
using Samples;

const string Column = "a column's name, or its number from 0; -1 is the last";
var file = new Argument<string>("file") { Description = "A CSV or NPY file, with one row for each example." };
var label = new Option<string>("--label")
{
    Description = $"What to predict: {Column}. Or a .npy file of labels.",
    Required = true,
};
var task = new Option<string?>("--task")
{
    Description = $"Whose row it is, if each should get a model of its own: {Column}.",
};
var ignore = new Option<string[]>("--ignore")
{
    Description = "Columns that are not features, such as an id.",
    AllowMultipleArgumentsPerToken = true,
};
var kind = new Option<string?>("--labels-are")
{
    Description = "By default, text and a few whole numbers are classes.",
}.AcceptOnlyFromAmong("classes", "numbers");
var grid = new Option<string?>("--grid")
{
    Description = "The features are pixels, row by row, as in 28x28; or samples along a line, as in 100.",
};
var points = new Option<string?>("--points")
{
    Description = "A CSV or NPY file with the coordinates of each feature.",
};
var triangles = new Option<string?>("--triangles")
{
    Description = "A CSV file of triangles, which makes the points a mesh.",
};
var output = new Option<string>("--output")
{
    Description = "The folder for the model and its picture.",
    DefaultValueFactory = _ => "artifacts",
};
var command = new RootCommand(
    "Trains on your own data with no settings, and compares the result with one of ML.NET's trainers."
)
{
    file,
    label,
    task,
    ignore,
    kind,
    grid,
    points,
    triangles,
    output,
};
command.SetAction(parsed =>
    SampleCommand.Explained(() =>
    {
        UserData examples = UserData.Read(
            parsed.GetValue(file)!,
            parsed.GetValue(label)!,
            parsed.GetValue(task),
            parsed.GetValue(ignore) ?? [],
            parsed.GetValue(kind)
        );
        Console.WriteLine(examples.Description);
        FeaturePlaces places = FeaturePlaces.Read(
            parsed.GetValue(grid),
            parsed.GetValue(points),
            parsed.GetValue(triangles),
            examples.FeatureCount
        );
        HeldOutTrial.Run(examples, places, new(Trials: 1, Full: false, null, parsed.GetValue(output)!, []));
    })
);
return command.Parse(args).Invoke();
