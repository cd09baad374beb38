using System.Text.RegularExpressions;
using System.Xml.Linq;

namespace RingOperator.Architecture.Tests;

/// <summary>A project as it is in the checkout.</summary>
internal sealed partial class ProjectFolder(string folder)
{
    private static readonly string Repository = FindRepository(new(AppContext.BaseDirectory));

    private readonly XDocument _project = XDocument.Load(Path.Combine(folder, $"{Path.GetFileName(folder)}.csproj"));

    public static IEnumerable<ProjectFolder> Product =>
        from file in Directory.GetFiles(Path.Combine(Repository, "operator"), "*.csproj", SearchOption.AllDirectories)
        select new ProjectFolder(Path.GetDirectoryName(file)!);

    public static ProjectFolder Simulation => new(Path.Combine(Repository, "tests", "RingOperator.Simulation.Tests"));

    public string RootNamespace => Path.GetFileName(folder);

    public string Name => ShortName(RootNamespace);

    /// <summary>The build beside the tests.</summary>
    public string Assembly => Path.Combine(
        AppContext.BaseDirectory, $"{_project.Descendants("AssemblyName").SingleOrDefault()?.Value ?? RootNamespace}.dll");

    public IEnumerable<string> ReferencedProjects =>
        from reference in _project.Descendants("ProjectReference")
        from path in reference.Attribute("Include")!.Value.Replace('\\', '/').Split(';')
        select ShortName(Path.GetFileNameWithoutExtension(path));

    /// <summary>The compiler copies a constant to where it is used, so only a using line shows that use.</summary>
    public IEnumerable<Reference> UsingLines =>
        from file in Directory.GetFiles(folder, "*.cs", SearchOption.AllDirectories)
        let text = File.ReadAllText(file)
        let space = NamespaceLine().Match(text) is { Success: true } declared ? declared.Groups[1].Value : RootNamespace
        from line in UsingLine().Matches(text)
        select new Reference(space, Path.GetRelativePath(Repository, file), line.Groups[1].Value, line.Groups[1].Value);

    private static string ShortName(string project) => project.Replace(Project.Prefix, "", StringComparison.Ordinal);

    private static string FindRepository(DirectoryInfo at) =>
        at.GetFiles("RingOperator.sln") is [] ? FindRepository(at.Parent!) : at.FullName;

    [GeneratedRegex(@"^namespace ([\w.]+);", RegexOptions.Multiline)]
    private static partial Regex NamespaceLine();

    [GeneratedRegex(@"^using ([\w.]+);", RegexOptions.Multiline)]
    private static partial Regex UsingLine();
}
