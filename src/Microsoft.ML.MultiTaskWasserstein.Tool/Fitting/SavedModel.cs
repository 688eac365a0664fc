using System.IO.Compression;
using System.Text.Json;
using Microsoft.ML.Data;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>An ordinary ML.NET model, whose archive has one more entry that ML.NET passes over.</summary>
/// <param name="Transformer">The whole pipeline.</param>
/// <param name="Inputs">The columns that it takes.</param>
/// <param name="Notes">Null if some other program saved it.</param>
internal sealed record SavedModel(ITransformer Transformer, DataViewSchema Inputs, ModelNotes? Notes)
{
    private const string NotesEntry = "mtw.json";

    public MultiTaskModelParameters Parameters { get; } = MultiTaskModelParameters.From(Transformer);

    /// <summary>The weights of each task and output, under the names of the user's labels.</summary>
    public NamedWeights[] Weights => NamedWeights.Of(Parameters, Notes);

    /// <summary>Empty if the model predicts numbers.</summary>
    public string[] Classes =>
        Parameters.ProbabilityScale is null ? []
        : Parameters.OutputNames.Count > 0 ? [.. Parameters.OutputNames]
        : [.. Parameters.TaskNames];

    /// <summary>How to read a further file, unless the user says otherwise.</summary>
    public TableOptions TableOptions =>
        new() { MissingMarks = Notes!.MissingMarks, Wanted = ColumnNames };

    /// <summary>The names of the columns that it reads from a file.</summary>
    public string[] ColumnNames => [.. Inputs.SelectMany(NamesOf)];

    public string[] NamesOf(DataViewSchema.Column input) =>
        input.Type is VectorDataViewType && Notes?.SlotNames is { } names ? names : [input.Name];

    public static SavedModel LoadWithNotes(string path) =>
        Load(path) is { Notes: not null } model
            ? model
            : throw new InvalidDataException($"{path} does not know its file's columns. Fit it with `mtw fit`.");

    public static SavedModel Load(string path)
    {
        if (!File.Exists(path))
        {
            throw new FileNotFoundException($"There is no file {path}. Give the model.zip that `mtw fit` wrote.");
        }

        try
        {
            ModelNotes? notes;
            using (ZipArchive archive = ZipFile.OpenRead(path))
            using (Stream? entry = archive.GetEntry(NotesEntry)?.Open())
            {
                notes = entry is null ? null : JsonSerializer.Deserialize<ModelNotes>(entry);
            }

            var model = new SavedModel(new MLContext(0).Model.Load(path, out DataViewSchema inputs), inputs, notes);
            return inputs is not null && (notes is null || model.Fits(notes))
                ? model
                : throw new InvalidDataException("Its parts do not fit together.");
        }
        catch (Exception exception)
            when (exception
                    is InvalidDataException
                        or JsonException
                        or FormatException
                        or InvalidOperationException
                        or EndOfStreamException
            )
        {
            throw new InvalidDataException(
                $"{path} is not a whole model. Give the model.zip that `mtw fit` wrote.",
                exception
            );
        }
    }

    /// <summary>A column of scores, as one or more values for each row.</summary>
    public static float[][] ScoresOf(IDataView scored, string column = "Score") =>
        scored.Schema[column].Type is VectorDataViewType
            ? [.. scored.GetColumn<float[]>(column)]
            : [.. scored.GetColumn<float>(column).Chunk(1)];

    public void Save(string path)
    {
        new MLContext(0).Model.Save(Transformer, Inputs, path);
        using ZipArchive archive = ZipFile.Open(path, ZipArchiveMode.Update);
        using Stream entry = archive.CreateEntry(NotesEntry).Open();
        JsonSerializer.Serialize(entry, Notes);
    }

    private bool Fits(ModelNotes notes) =>
        notes is { Labels.Length: > 0, MissingMarks: not null }
        && (
            Parameters.ProbabilityScale is not null
            || notes.Labels.Length
                == (notes.Task is null ? Parameters.TaskNames.Count : Math.Max(1, Parameters.OutputNames.Count))
        )
        && notes.Spreads?.Length == Parameters.FeatureCount
        && notes.InputColumns?.Length == Inputs.Count
        && Inputs.All(input =>
            notes.SlotNames is null
            || NamesOf(input).OfType<string>().Count() == notes.InputColumns[input.Index]?.Length
        )
        && notes.InputColumns.All(columns =>
            columns is [_, ..] && columns.All(column => (uint)column < notes.FileWidth)
        );
}
