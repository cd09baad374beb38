namespace RingOperator.Architecture.Tests;

/// <summary>What <see cref="Layers"/> states of one project. Names leave out <see cref="Prefix"/>.</summary>
/// <param name="Levels">Its namespaces from bottom to top, each named from the project's own.</param>
internal sealed record Project(string Name, string[] Uses, params string[][] Levels)
{
    public const string Prefix = "RingOperator.";

    public IEnumerable<string> Namespaces => Levels.SelectMany(level => level).Select(FullName);

    /// <summary>The name of the project that a namespace belongs to, or null for a library's.</summary>
    public static string? Of(string space) => space.StartsWith(Prefix, StringComparison.Ordinal) ? space.Split('.')[1] : null;

    public bool Allows(string from, string to) =>
        Of(to) == Name ? from == to || LevelOf(to) < LevelOf(from) : Of(to) is not { } other || Uses.Contains(other);

    /// <summary>Null for a namespace that is not listed, which is neither above nor below any other.</summary>
    private int? LevelOf(string space) =>
        Array.FindIndex(Levels, level => level.Select(FullName).Contains(space)) is >= 0 and var index ? index : null;

    private string FullName(string space) => $"{Prefix}{Name}.{space}".TrimEnd('.');
}
