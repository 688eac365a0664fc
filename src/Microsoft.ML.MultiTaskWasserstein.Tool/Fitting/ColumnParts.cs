namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>Gives each column beside the labels and the task its part, and notes each guess in the table.</summary>
internal sealed class ColumnParts
{
    private readonly Table _table;

    /// <param name="table">The user's.</param>
    /// <param name="labels">What is predicted.</param>
    /// <param name="choice">What the user said.</param>
    /// <param name="taken">The columns of the labels and the task.</param>
    /// <param name="group">The column of groups, if the user named one.</param>
    /// <param name="time">That of time.</param>
    public ColumnParts(Table table, Labels labels, ColumnChoice choice, int[] taken, int? group, int? time)
    {
        _table = table;
        HashSet<int> Find(string[] names) => [.. names.Select(table.Find)];
        (HashSet<int> kept, HashSet<int> categories) = (Find(choice.Kept), Find(choice.Categories));
        HashSet<int> ignored = [.. Find(choice.Ignored), .. ((int?[])[group, time]).OfType<int>().Except(kept)];
        (int Column, ColumnKind Kind)[] all =
        [
            .. Enumerable
                .Range(0, table.Width)
                .Except(taken)
                .Select(column =>
                    (
                        column,
                        categories.Contains(column)
                            ? ColumnKind.Categories
                            : KindOf(column, kept.Contains(column), ignored.Contains(column))
                    )
                ),
        ];
        int[] groups = table.Shape is null
            ? RowGroups.Find(
                table,
                labels,
                all.Where(one => !kept.Contains(one.Column) && !categories.Contains(one.Column))
            )
            : [];
        Group = group ?? groups.Cast<int?>().FirstOrDefault();
        ILookup<ColumnKind, int> byKind = all.Where(one =>
                !ignored.Contains(one.Column) && !groups.Contains(one.Column)
            )
            .ToLookup(one => one.Kind, one => one.Column);
        HashSet<int> unplaced = Find(choice.Unplaced);
        Placed = [.. byKind[ColumnKind.Numbers].Except(unplaced)];
        Numbers = [.. Placed, .. byKind[ColumnKind.Numbers].Intersect(unplaced)];
        (Booleans, Categories) = ([.. byKind[ColumnKind.Booleans]], [.. byKind[ColumnKind.Categories]]);
        Ids =
        [
            .. all.Where(one => one.Kind is ColumnKind.Names or ColumnKind.RowNumbers or ColumnKind.Dates)
                .Select(one => one.Column),
            .. ((int?[])[Group, time]).OfType<int>(),
        ];
        if (group is null && Group is int found)
        {
            RowGroups.RefuseLongTable(table, found, [.. Numbers, .. Booleans, .. Categories]);
        }

        Note(Booleans, names => $"TRUE and FALSE count as 1 and 0 in {names}.");
        Note(Categories, names => $"Each category is a feature in {names}.");
        Note(groups.Except(ignored), names =>
            $"Left out {names}: each value has one label, so it names a group of rows. To use it as a feature, pass "
                + "--keep."
        );
        Note(Group is int column ? [column] : [], names => $"Rows with the same {names} stay in one fold.");
        Note(byKind[ColumnKind.RowNumbers], names =>
            $"Left out {names}, which only numbers or names the rows. To use it, pass --keep."
        );
        Note(byKind[ColumnKind.Names], names =>
            $"Left out {names}, as text that seldom repeats. To use it as categories, pass --keep."
        );
        Note(byKind[ColumnKind.Dates], names =>
            $"Left out {names}, as dates. To hold out blocks of time, pass --time."
        );
        Note(byKind[ColumnKind.Empty], names => $"Left out {names}, as empty in most rows. To use it, pass --keep.");
        bool isSplitAsSaid = time is not null || group is not null;
        table.Warnings.AddRange(
            from dates in isSplitAsSaid ? [] : byKind[ColumnKind.Dates]
            where 3 * table.Categories(dates).Distinct().Count() <= 2 * table.RowCount
            select $"Several rows share each '{table.Names[dates]}', so new days may do worse than the error that "
                + "is printed. To hold out whole days, pass --time or --group with that name."
        );
        if (Numbers.Length + Booleans.Length + Categories.Length == 0)
        {
            throw new ArgumentException(
                $"{table.Path} has no features. {string.Join(' ', table.Notes)} Give columns beside the label."
            );
        }
    }

    /// <summary>The numbers that may sit somewhere.</summary>
    public int[] Placed { get; }

    /// <summary>Those, and then the other numbers.</summary>
    public int[] Numbers { get; }

    public int[] Booleans { get; }

    public int[] Categories { get; }

    /// <summary>The columns that say which row it is.</summary>
    public int[] Ids { get; }

    public int? Group { get; }

    /// <summary>A Boolean with gaps has three values, so it is a category.</summary>
    private ColumnKind KindOf(int column, bool isKept, bool isIgnored)
    {
        if (_table.Shape is not null)
        {
            return ColumnKind.Numbers;
        }

        int missing = _table.AllRows.Count(row => _table.IsMissing(row, column));
        ColumnKind kind;
        try
        {
            kind = _table.KindOf(column);
        }
        catch (InvalidDataException) when (isIgnored)
        {
            return ColumnKind.Empty;
        }

        return (kind, isKept) switch
        {
            (_, false) when column == 0 && _table.HasRowNames => ColumnKind.RowNumbers,
            (_, false) when 2 * missing > _table.RowCount => ColumnKind.Empty,
            (ColumnKind.RowNumbers, true) => ColumnKind.Numbers,
            (ColumnKind.Dates, true) when _table.AllRows.Any(row => _table.IsNumber(row, column)) => ColumnKind.Numbers,
            (ColumnKind.Names or ColumnKind.Dates, true) => ColumnKind.Categories,
            (ColumnKind.Booleans, _) when missing > 0 => ColumnKind.Categories,
            _ => kind,
        };
    }

    private void Note(IEnumerable<int> columns, Func<string, string> sentence)
    {
        if (columns.Any())
        {
            _table.Notes.Add(sentence(Terminal.List(columns.Select(column => _table.Names[column]))));
        }
    }
}
