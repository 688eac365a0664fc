using Microsoft.ML.Data;
using Microsoft.ML.MultiTaskWasserstein.Settings;
using static Microsoft.ML.SchemaShape.Column;

namespace Microsoft.ML.MultiTaskWasserstein.Reading;

/// <summary>The names of the columns that a trainer reads, and the checks of their types.</summary>
internal sealed record ColumnRoles(
    string Label,
    string Features,
    string? Task,
    string? Weight,
    LabelKind Labels,
    string? SamplingKey = null
)
{
    public DataShape Check(SchemaShape schema) =>
        Check(schema.Select(column => new Description(column.Name, column.Kind, column.ItemType, column.IsKey)));

    public DataShape Check(DataViewSchema schema) => Check(Describe(schema));

    /// <summary>Checks the label and the task alone.</summary>
    public DataShape CheckTargets(DataViewSchema schema) => CheckTargets(Describe(schema));

    private static IEnumerable<Description> Describe(DataViewSchema schema) =>
        schema
            .Where(column => !column.IsHidden)
            .Select(column =>
            {
                var vector = column.Type as VectorDataViewType;
                DataViewType item = vector?.ItemType ?? column.Type;
                VectorKind kind =
                    vector is null ? VectorKind.Scalar
                    : vector.IsKnownSize ? VectorKind.Vector
                    : VectorKind.VariableVector;
                return new Description(column.Name, kind, item, item is KeyDataViewType);
            });

    private static Description Find(IEnumerable<Description> columns, string name, string role, string option) =>
        columns.FirstOrDefault(column => column.Name == name)
        ?? throw Mismatch(
            $"The {role} column '{name}' is not in the data. Set {option} to one of: "
                + $"{string.Join(", ", columns.Select(column => column.Name).Take(30))}."
        );

    private static void RequireFixedSize(Description column, string role) =>
        Expect(
            column.Kind != VectorKind.VariableVector,
            column,
            role,
            "a vector of fixed size",
            "Declare its size with [VectorType(n)] or in a SchemaDefinition."
        );

    private static void RequireSingle(Description column, string role) =>
        Expect(
            column.Item == NumberDataViewType.Single,
            column,
            role,
            "Single",
            "Convert it with Transforms.Conversion.ConvertType(..., outputKind: DataKind.Single)."
        );

    private static void RequireId(Description column, string role) =>
        Expect(
            column.Kind == VectorKind.Scalar
                && (column.IsKey || column.Item is TextDataViewType or NumberDataViewType or BooleanDataViewType),
            column,
            role,
            "one text, number or key for each row",
            "Convert it with Transforms.Conversion.ConvertType."
        );

    private static void RequireNumbers(Description label)
    {
        Expect(
            !label.IsKey && label.Item is not TextDataViewType,
            label,
            "label",
            "Single for regression",
            "To predict classes, use MulticlassClassification.Trainers after MapValueToKey. "
                + "If it holds numbers, restore them with MapKeyToValue and ConvertType."
        );
        RequireFixedSize(label, "label");
        RequireSingle(label, "label");
    }

    private static void Expect(bool holds, Description column, string role, string expected, string remedy)
    {
        if (!holds)
        {
            throw Mismatch($"The {role} column '{column.Name}' is {column}, but must be {expected}. {remedy}");
        }
    }

    /// <summary>The exception type that ML.NET's own estimators throw for a schema.</summary>
    private static ArgumentOutOfRangeException Mismatch(string message, string parameterName = "inputSchema") =>
        new(parameterName, message);

    private DataShape Check(IEnumerable<Description> columns)
    {
        Description features = Find(columns, Features, "feature", "FeatureColumnName");
        Expect(
            features.Kind != VectorKind.Scalar,
            features,
            "feature",
            "a vector of Single",
            "Build one with Transforms.Concatenate."
        );
        RequireFixedSize(features, "feature");
        RequireSingle(features, "feature");

        if (Weight is not null)
        {
            Description weight = Find(columns, Weight, "example weight", "ExampleWeightColumnName");
            Expect(
                weight.Kind == VectorKind.Scalar,
                weight,
                "example weight",
                "a scalar",
                "Give one weight for each row."
            );
            RequireSingle(weight, "example weight");
        }

        if (SamplingKey is not null)
        {
            RequireId(Find(columns, SamplingKey, "sampling key", "SamplingKeyColumnName"), "sampling key");
        }

        return CheckTargets(columns);
    }

    private DataShape CheckTargets(IEnumerable<Description> columns)
    {
        Description label = Find(columns, Label, "label", "LabelColumnName");
        if (Labels == LabelKind.Class)
        {
            Expect(
                label.IsKey && label.Kind == VectorKind.Scalar,
                label,
                "label",
                "a scalar key",
                "Put Transforms.Conversion.MapValueToKey before the trainer."
            );
        }
        else if (Labels == LabelKind.Boolean)
        {
            Expect(
                label.Kind == VectorKind.Scalar && label.Item is BooleanDataViewType,
                label,
                "label",
                "one Boolean for each row",
                "Convert it with Transforms.Conversion.ConvertType or MapValue."
            );
        }
        else
        {
            RequireNumbers(label);
        }

        if (Task is not null)
        {
            RequireId(Find(columns, Task, "task", "TaskColumnName"), "task");
        }

        return new(
            HasTasks: Task is not null,
            Labels == LabelKind.Class ? LabelForm.Key
                : label.Kind == VectorKind.Scalar ? LabelForm.Scalar
                : LabelForm.Vector
        );
    }

    private sealed record Description(string Name, VectorKind Kind, DataViewType Item, bool IsKey)
    {
        public override string ToString() =>
            (
                Kind == VectorKind.Scalar ? ""
                : Kind == VectorKind.Vector ? "a vector of "
                : "a variable-size vector of "
            ) + (IsKey ? "Key" : Item.ToString());
    }
}
