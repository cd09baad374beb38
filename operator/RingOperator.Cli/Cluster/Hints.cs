namespace RingOperator.Cli.Cluster;

/// <summary>Commands to suggest. Pasted into a shell, they reach the same cluster and namespace as the one that ran.</summary>
/// <param name="Flags">The options by which the user chose the cluster, each after a space.</param>
internal sealed record Hints(string Program, string Namespace, string Flags)
{
    public static string Quote(string word) =>
        word is not "" && word.All(IsPlainToShells) ? word : $"'{word.Replace("'", @"'\''", StringComparison.Ordinal)}'";

    public string Kubectl(string words) => $"`kubectl {words} -n {Namespace}{Flags}`";

    public string Logs(string pod) => Kubectl($"logs {pod} --all-containers --tail 50");

    public string Ringctl(string words) => $"`{Program} {words} -n {Namespace}{Flags}`";

    private static bool IsPlainToShells(char letter) =>
        char.IsAsciiLetterOrDigit(letter) || "-_./:=@,".Contains(letter, StringComparison.Ordinal);
}
