using Microsoft.ML.MultiTaskWasserstein.Checks;
using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein.Geometry.Recipes;

/// <summary>Checks of the arrays that describe a geometry.</summary>
internal static class GeometryChecks
{
    public static void Count(long count, string parameterName)
    {
        if (count == 0)
        {
            throw new ArgumentException("The geometry has no points. Give one for each feature.", parameterName);
        }

        Require.That(
            count <= Limits.Features,
            Invariant($"{count} points"),
            parameterName,
            Invariant($"within the limit of {Limits.Features} points")
        );
    }

    public static void Coordinates(double[,] points, string name)
    {
        ArgumentNullException.ThrowIfNull(points, name);
        if (points.GetLength(1) == 0)
        {
            throw new ArgumentException(
                $"{name} has no columns. Give one row for each feature and one column for each coordinate.",
                name
            );
        }

        for (int row = 0; row < points.GetLength(0); row++)
        {
            for (int column = 0; column < points.GetLength(1); column++)
            {
                if (!double.IsFinite(points[row, column]))
                {
                    throw new ArgumentException(
                        Invariant($"{name}[{row}, {column}] is {points[row, column]}. Give finite coordinates."),
                        name
                    );
                }
            }
        }
    }

    public static void Indices(int[,] indices, int columns, int points, string name)
    {
        ArgumentNullException.ThrowIfNull(indices, name);
        if (indices.GetLength(1) != columns)
        {
            throw new ArgumentException(
                Invariant($"{name} has {indices.GetLength(1)} columns. Give {columns} indices in each row."),
                name
            );
        }

        for (int row = 0; row < indices.GetLength(0); row++)
        {
            for (int column = 0; column < columns; column++)
            {
                if (indices[row, column] < 0 || indices[row, column] >= points)
                {
                    throw new ArgumentException(
                        Invariant($"{name}[{row}, {column}] is {indices[row, column]}, which is out of range. ")
                            + Invariant($"Give indices from 0 to {points - 1}."),
                        name
                    );
                }
            }
        }
    }

    /// <summary>Returns whether the matrix is symmetric.</summary>
    public static bool CostMatrix(double[,] costs, string name)
    {
        int length = costs.GetLength(0);
        bool symmetric = true;
        for (int i = 0; i < length; i++)
        {
            bool canSend = false;
            bool canReceive = false;
            for (int j = 0; j < length; j++)
            {
                if (!(costs[i, j] >= 0))
                {
                    throw new ArgumentException(
                        Invariant($"The cost {name}[{i}, {j}] is {costs[i, j]}. ")
                            + "Costs must not be negative or NaN; use infinity to forbid a move.",
                        name
                    );
                }

                symmetric &= costs[i, j] == costs[j, i];
                canSend |= double.IsFinite(costs[i, j]);
                canReceive |= double.IsFinite(costs[j, i]);
            }

            if (!canSend || !canReceive)
            {
                throw new ArgumentException(
                    Invariant($"Every cost in {(canSend ? "column" : "row")} {i} of {name} is infinite. ")
                        + "Give each row and column a finite cost, such as 0 on the diagonal.",
                    name
                );
            }
        }

        return symmetric;
    }
}
