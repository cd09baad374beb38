using System.Globalization;

namespace RingOperator.Proxy.App;

/// <summary>A write that the app wants one replica to have.</summary>
/// <param name="Target">The path and query for the replica's app.</param>
internal sealed record ReplicaWrite(string Member, int Slot, long Epoch, string Target);

/// <summary>The loopback URLs at which the app reaches its replicas. It adds a path of its own to each.</summary>
/// <param name="port">The replicas port, which is known once the server has started.</param>
internal sealed class ReplicaUrls(Func<int> port)
{
    public string For(string member, int slot, long epoch) =>
        string.Create(CultureInfo.InvariantCulture, $"http://127.0.0.1:{port()}/replicas/{member}/{slot}/{epoch}");

    /// <summary>Null if the request's target is not under such a URL.</summary>
    public static ReplicaWrite? Parse(string target) =>
        target.Split('/', 6) is ["", "replicas", var member, var slotText, var epochText, var rest]
        && ushort.TryParse(slotText, NumberStyles.None, CultureInfo.InvariantCulture, out var slot)
        && long.TryParse(epochText, NumberStyles.None, CultureInfo.InvariantCulture, out var epoch)
            ? new(member, slot, epoch, "/" + rest)
            : null;
}
