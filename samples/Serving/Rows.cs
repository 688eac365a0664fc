namespace Samples;

/// <summary>The pipeline starts by reading the label, so the column must exist even when it is unknown.</summary>
public sealed class Image
{
    public float[] Features { get; set; } = [];

    public string Label { get; set; } = "";
}

public sealed class Prediction
{
    public string PredictedLabel { get; set; } = "";

    public float[] Score { get; set; } = [];

    public bool[]? PredictedSet { get; set; }

    public float Novelty { get; set; }
}
