using RingOperator.Cli.Commands.Inject.Editing;
using RingOperator.Cli.Output;
using RingOperator.Injection;
using RingOperator.Routing;

namespace RingOperator.Cli.Commands.Inject;

/// <summary>The sidecar's one right, to read its ring's table: a service account, a Role and a binding.</summary>
internal static class TableAccess
{
    private const string Rbac = "rbac.authorization.k8s.io";

    private static readonly string[] Verbs = ["get", "list", "watch"];

    /// <summary>Returns the objects to add. They have a suffix, as the cluster may have some under the workload's name.</summary>
    public static List<string> Ensure(AppWorkload workload, string ring, List<Remark> remarks)
    {
        var (name, table, missing) = ($"{ring}-ring", TableConfigMap.NameFor(ring), new List<string>());
        var account = workload.Pod.Account ?? name;
        TemplateEditor.Apply(PodAccount.PatchFor(workload.Pod, account), workload.Template, remarks);
        if (workload.Pod.Account is null && !workload.Others("ServiceAccount").Any(other => other.Name == name))
        {
            missing.Add(workload.Header("v1", "ServiceAccount", name));
        }

        if (MayRead(workload, account, table))
        {
            return missing;
        }

        if (workload.Others("Role").Concat(workload.Others("RoleBinding")).FirstOrDefault(other => other.Name == name)
            is { } taken)
        {
            throw taken.Error($"{taken.Title} is in the way: it does not let the service account {account} read the ConfigMap "
                + $"{table}. Rename it or remove it.");
        }

        missing.Add($"""
            {workload.Header($"{Rbac}/v1", "Role", name)}
            rules:
              - apiGroups: [""]
                resources: [configmaps]
                resourceNames: [{YamlOutput.Quote(table)}]
                verbs: [{string.Join(", ", Verbs)}]
            """);
        missing.Add($"""
            {workload.Header($"{Rbac}/v1", "RoleBinding", name)}
            roleRef:
              apiGroup: {Rbac}
              kind: Role
              name: {YamlOutput.Quote(name)}
            subjects:
              - kind: ServiceAccount
                name: {YamlOutput.Quote(account)}
            """);
        return missing;
    }

    private static bool MayRead(AppWorkload workload, string account, string table) => workload.Others("RoleBinding")
        .Where(binding => Binds(binding, account))
        .SelectMany(binding => RolesOf(binding, workload))
        .Any(role => role["rules"].Items.Any(rule => Grants(rule, table)));

    private static IEnumerable<Part> RolesOf(Part binding, AppWorkload workload) =>
        workload.Others(binding["roleRef"]["kind"].Text ?? "").Where(role => role.Name == binding["roleRef"]["name"].Text);

    private static bool Binds(Part binding, string account) => binding["subjects"].Items.Any(subject =>
        subject.Kind == "ServiceAccount" && subject["name"].Text == account
        && (binding.Namespace is null || (subject["namespace"].Text ?? binding.Namespace) == binding.Namespace));

    private static bool Grants(Part rule, string table) =>
        Has(rule["apiGroups"], "") && Has(rule["resources"], "configmaps") && Verbs.All(verb => Has(rule["verbs"], verb))
        && (!rule["resourceNames"].Items.Any() || rule["resourceNames"].Texts.Contains(table));

    private static bool Has(Part list, string wanted) => list.Texts.Any(text => text == wanted || text == "*");
}
