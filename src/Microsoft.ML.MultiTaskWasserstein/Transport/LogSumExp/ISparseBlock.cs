using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Transport.LogSumExp;

/// <summary>The softmax weights of some consecutive vectors, as a sparse matrix in the host's memory.</summary>
internal unsafe interface ISparseBlock : IDisposable
{
    /// <summary>The <see cref="WorkCosts"/> of one product.</summary>
    double Work { get; }

    /// <summary>Sets the result at the destinations that have any weights.</summary>
    void Average(double* originValues, double* result);

    /// <summary>Adds to the result.</summary>
    void Spread(double* destinationMasses, double* result);
}
