namespace RingOperator.Architecture.Tests;

/// <summary>Holds the projects of operator/ to what <see cref="Layers"/> states.</summary>
public sealed class LayerTests
{
    private static readonly Dictionary<string, ProjectFolder> Folders = ProjectFolder.Product.ToDictionary(folder => folder.Name);

    private static readonly Dictionary<string, CompiledCode> Code =
        Folders.Values.ToDictionary(folder => folder.Name, folder => new CompiledCode(folder.Assembly, folder.RootNamespace));

    [Fact]
    public void The_layers_list_each_namespace_once_and_no_other()
    {
        var stated = Layers.Projects.SelectMany(project => project.Namespaces.Select(space => (project.Name, space))).ToList();
        var found = Code.SelectMany(code => code.Value.Namespaces.Select(space => (code.Key, space))).ToList();

        AssertNone("Add these projects' namespaces to Layers.cs", found.Except(stated));
        AssertNone("Layers.cs lists namespaces that have no code", stated.Except(found));
        Assert.Distinct(stated);
    }

    [Fact]
    public void A_project_references_only_the_projects_that_it_may_use() => AssertNone(
        "Layers.cs does not allow these project references",
        from project in Layers.Projects
        from other in Folders[project.Name].ReferencedProjects.Except(project.Uses)
        select $"{project.Name} references {other}");

    [Fact]
    public void Code_uses_only_the_layers_below_it() => AssertNone(
        "These uses go against Layers.cs. Move what is used to a lower layer, or pass it in",
        from project in Layers.Projects
        from reference in ReferencesOf(project.Name)
        where !project.Allows(reference.From, reference.To)
        select reference);

    [Fact]
    public void Namespaces_form_no_cycle()
    {
        var arrows = Folders.Keys.SelectMany(ReferencesOf).Where(each => each.From != each.To)
            .DistinctBy(each => (each.From, each.To)).ToLookup(each => each.From);

        bool Leads(string from, string to, HashSet<string> seen) =>
            from == to || (seen.Add(from) && arrows[from].Any(next => Leads(next.To, to, seen)));

        AssertNone(
            "Each of these uses is on a cycle of namespaces",
            arrows.SelectMany(leaving => leaving).Where(arrow => Leads(arrow.To, arrow.From, [])));
    }

    [Fact]
    public void Planning_and_the_protocol_have_no_network_disk_or_clock_of_their_own() => AssertNone(
        "The simulation cannot control these. Take a TimeProvider, or an interface that the host implements",
        Layers.Deterministic.SelectMany(ReferencesOf).Where(Effects.Include));

    [Fact]
    public void The_simulation_references_only_the_deterministic_projects() => AssertNone(
        "The simulation may not reference these projects",
        ProjectFolder.Simulation.ReferencedProjects.Except(Layers.SimulationUses));

    private static IEnumerable<Reference> ReferencesOf(string project) =>
        Code[project].References.Concat(Folders[project].UsingLines);

    private static void AssertNone<T>(string complaint, IEnumerable<T> found)
    {
        var lines = found.Select(each => $"\n  {each}").Distinct().Order().ToList();
        Assert.True(lines is [], $"{complaint}:{string.Concat(lines)}");
    }
}
