using System.Net;
using RingOperator.Cli.Cluster;
using RingOperator.Controller.Kubernetes;

namespace RingOperator.Cli.Tests;

public sealed class ConnectionTests
{
    [Fact]
    public async Task Kubeconfigs_merge_as_for_kubectl_and_the_context_gives_the_namespace()
    {
        await using var scene = await Scene.StartAsync();
        var shell = scene.Shell.With("empty", "")
            .With("first", "{current-context: shop, contexts: [{name: shop, context: {cluster: test, namespace: shop}}]}")
            .With("last", "contexts: [{name: shop, context: {cluster: none}}]");
        string[] files = ["absent", "empty", "first", "kubeconfig", "last"];
        shell.Variables["KUBECONFIG"] = string.Join(Path.PathSeparator, files.Select(shell.PathOf));

        Assert.Equal(
            "error: There is no ring kv in the namespace shop. Did you mean kv -n default?", await shell.Refusal("lookup kv a"));
        var found = await shell.Output("lookup kv a -n default");
        Assert.Equal(found, await shell.Output("--context test lookup shardring/kv a"));
        Assert.Equal(found, await shell.Output($"--kubeconfig={shell.PathOf("kubeconfig")} lookup --ring kv a"));
        Assert.EndsWith($"  {scene.Table.PrimaryOf(scene.Table.SlotOf("a"))!.Name}", found);
    }

    [Fact]
    public void A_path_in_a_kubeconfig_is_relative_to_that_file()
    {
        using var shell = new Shell().With("kubeconfig", """
            contexts: [{name: a, context: {cluster: a, user: a}}]
            clusters: [{name: a, cluster: {server: "https://127.0.0.1:1/clusters/a"}}]
            users: [{name: a, user: {client-certificate: me.crt, client-key: keys/me.key}}]
            """);

        var (config, _) = new Kubeconfig(shell.PathOf("kubeconfig"), _ => null).Open("a", inPod: false);

        Assert.Equal(shell.PathOf("keys/me.key"), config.ClientKeyFilePath);
    }

    [Fact]
    public void A_token_is_read_from_its_file()
    {
        using var shell = new Shell().With("token", "secret\n").With("kubeconfig", """
            contexts: [{name: a, context: {cluster: a, user: a}}]
            clusters: [{name: a, cluster: {server: "https://127.0.0.1:1"}}]
            users: [{name: other, user: {tokenFile: absent}}, {name: a, user: {tokenFile: token}}]
            """);

        var (config, _) = new Kubeconfig(shell.PathOf("kubeconfig"), _ => null).Open("a", inPod: false);

        Assert.Equal("secret", config.AccessToken);
    }

    [Fact]
    public async Task A_cluster_is_reached_through_its_proxy()
    {
        await using var scene = await Scene.StartAsync();
        var direct = await scene.Shell.Output("lookup kv a");

        // The in-memory server takes requests that are meant for any host, as a proxy does.
        scene.Shell.With("kubeconfig", $$"""
            current-context: a
            contexts: [{name: a, context: {cluster: a} }]
            clusters: [{name: a, cluster: {server: "http://127.0.0.1:1", proxy-url: "{{scene.Api.Address}}"} }]
            """);

        Assert.Equal(direct, await scene.Shell.Output("lookup kv a"));
    }

    [Fact]
    public void A_proxys_password_is_no_part_of_its_address()
    {
        var proxy = new KubeconfigExtras.ClusterFields { ProxyUrl = "socks5://sam:a%40b:c@127.0.0.1:1080" }.Proxy()!;

        var login = Assert.IsType<NetworkCredential>(proxy.Credentials);
        Assert.Equal(("socks5://127.0.0.1:1080/", "sam", "a@b:c"), (proxy.Address!.ToString(), login.UserName, login.Password));
    }

    [Theory]
    [InlineData("proxy-url: 'ftp://127.0.0.1:1'", "token: a", "proxy-url must be a URL that starts with http://")]
    [InlineData("proxy-url: ''", "tokenFile: absent", "Could not find file")]
    public async Task A_context_with_a_faulty_proxy_or_token_file_is_refused(string cluster, string user, string cause)
    {
        using var shell = new Shell().With("kubeconfig", $$"""
            contexts: [{name: a, context: {cluster: a, user: a} }]
            clusters: [{name: a, cluster: {server: "https://127.0.0.1:1", {{cluster}} } }]
            users: [{name: a, user: { {{user}} } }]
            """);
        shell.Variables["KUBECONFIG"] = shell.PathOf("kubeconfig");

        Assert.StartsWith($"error: The context a cannot be used: {cause}", await shell.Refusal("status --context a"));
    }

    [Theory]
    [InlineData("status kvv", "There is no ring kvv in the namespace default. Did you mean kv?")]
    [InlineData("doctor sessions", "There is no ring sessions in the namespace default. It has kv.")]
    [InlineData("status default/kv", "There is no ring default/kv in the namespace default. Did you mean kv -n default?")]
    [InlineData("status --context tset", "The kubeconfig has no context tset. Did you mean test?")]
    [InlineData("status --kubeconfig none", "--kubeconfig is none, and there is no such file.")]
    [InlineData("status --kubeconfig members.yaml", "members.yaml:1: This is not valid in a kubeconfig.")]
    [InlineData("status -n a/b", "'a/b' cannot be the name of a namespace.")]
    [InlineData("status kv -A", "A ring is named within its namespace: give -n in place of -A.")]
    [InlineData("status --wtach kv",
        "--wtach is not an option of status. Did you mean --watch? If it is an argument, put -- before it.")]
    [InlineData("suspend", "Name the ring: ringctl suspend RING.")]
    public async Task A_faulty_name_is_refused_with_the_nearest_one(string line, string message)
    {
        await using var scene = await Scene.StartAsync();

        Assert.Equal($"error: {message}", await scene.Shell.Refusal(line));
    }

    [Theory]
    [InlineData(HttpStatusCode.NotFound, "does not know the kind ShardRing. Install Ring Operator's chart")]
    [InlineData(HttpStatusCode.Unauthorized, "does not accept your credentials")]
    [InlineData(HttpStatusCode.Forbidden, "error: Forbidden: User \"sam\" cannot get it.")]
    [InlineData(null, "error: Cannot reach the cluster at http://127.0.0.1:")]
    public async Task A_cluster_that_cannot_be_used_gives_one_line_and_its_own_exit_code(HttpStatusCode? answer, string message)
    {
        await using var scene = await Scene.StartAsync();
        scene.Api.Before = _ => throw new ApiException(answer, "User \"sam\" cannot get it");
        if (answer is null)
        {
            scene.Api.Stop();
        }

        var (code, output, errors) = await scene.Shell.Run("status kv");

        Assert.Equal((3, ""), (code, output));
        Assert.Contains(message, Assert.Single(errors.Split('\n')));
    }

    [Fact]
    public async Task Without_a_kubeconfig_no_cluster_is_guessed()
    {
        using var shell = new Shell();

        Assert.Equal(
            (3, "", "error: No cluster is configured. Set KUBECONFIG, or give --kubeconfig."), await shell.Run("doctor"));
    }

    [Fact]
    public async Task A_manifest_on_standard_input_names_the_ring_and_its_namespace()
    {
        await using var scene = await Scene.StartAsync();
        var elsewhere = Shell.Ring.Replace("metadata:", "metadata:\n  namespace: shop");

        Assert.Equal("shardring/kv suspended", await scene.Shell.Output("suspend -f -", Shell.Ring));
        Assert.Contains("no ring kv in the namespace shop", (await scene.Shell.Run("resume -f -", elsewhere)).Errors);
        Assert.Contains(
            "is in the namespace shop, and -n says default", (await scene.Shell.Run("resume -f - -n default", elsewhere)).Errors);
    }

    [Fact]
    public async Task As_a_plugin_its_help_and_its_hints_say_kubectl_ring()
    {
        await using var scene = await Scene.StartAsync();
        scene.Shell.AsPlugin = true;
        await scene.Shell.Output("suspend kv");

        Assert.Contains("kubectl ring [command] [options]", await scene.Shell.Output("--help"));
        Assert.Contains("kubectl ring status [<RING>] [options]", await scene.Shell.Output("status --help"));
        Assert.Contains("`kubectl ring resume kv -n default`", await scene.Shell.Output("status"));
    }
}
