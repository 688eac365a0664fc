namespace Microsoft.ML.MultiTaskWasserstein.Designs;

/// <summary>A design that holds its own entries, where others only view them.</summary>
internal interface IStorage : IDesign
{
    /// <summary>The same entries, with no copy, for a layout that differs only in its outputs.</summary>
    IStorage For(RowLayout layout);
}
