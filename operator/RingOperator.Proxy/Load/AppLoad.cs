using System.Text.Json;
using System.Text.Json.Serialization;
using RingOperator.Protocol.Errors;

namespace RingOperator.Proxy.Load;

/// <summary>An answer of the app's load hook. Its ranges may be any, and where they overlap their loads add up.</summary>
internal sealed class AppLoad
{
    /// <summary>Far below the size at which totals could overflow.</summary>
    private const double MaxLoad = 1e15;

    /// <summary>Bounds the work of spreading an answer. Only ranges that overlap many times can reach it.</summary>
    private const int MaxPieces = 1 << 22;

    private readonly RangeLoad[] _ranges;

    private AppLoad(RangeLoad[] ranges) => _ranges = ranges;

    /// <exception cref="HandoffException">It is not a list of loads.</exception>
    public static AppLoad Parse(ReadOnlySpan<byte> json)
    {
        try
        {
            var ranges = JsonSerializer.Deserialize(json, AppLoadJson.Default.RangeLoadArray) ?? throw new JsonException();
            return new(Array.ConvertAll(ranges, Checked));
        }
        catch (JsonException error)
        {
            throw Refusal($$"""is not a list like [{"first":0,"last":127,"load":3.5}]: the fault is at {{error.Path ?? "$"}}""");
        }
    }

    /// <summary>The load on each vnode, if each range's lies evenly on its slots.</summary>
    /// <exception cref="HandoffException">The ranges are not those of such a ring.</exception>
    public double[] Spread(int slots, int vnodes)
    {
        var (levels, width, pieces) = (new double[vnodes], slots / vnodes, 0);
        foreach (var (first, last, load) in _ranges)
        {
            if (last >= slots)
            {
                throw Refusal($"names slot {last}, and the ring's last is {slots - 1}");
            }

            if ((pieces += (last / width) - (first / width) + 1) > MaxPieces)
            {
                throw Refusal("has too many ranges that overlap. Add their loads up in the app");
            }

            for (var vnode = first / width; vnode <= last / width; vnode++)
            {
                var shared = Math.Min(last + 1, (vnode + 1) * width) - Math.Max(first, vnode * width);
                levels[vnode] += load * shared / (last - first + 1);
            }
        }

        return levels;
    }

    private static RangeLoad Checked(RangeLoad? range) => range switch
    {
        null => throw Refusal("has null in its list"),
        _ when range.First < 0 || range.Last < range.First =>
            throw Refusal($"has first {range.First} and last {range.Last}, which is no range of slots"),
        { Load: not (>= 0 and <= MaxLoad) } =>
            throw Refusal($"has a load for slot {range.First} that is not from 0 to {MaxLoad:0e0}"),
        _ => range,
    };

    private static HandoffException Refusal(string fault) => new($"The answer of the app's load hook {fault}.");
}

internal sealed record RangeLoad(int First, int Last, double Load);

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase, RespectRequiredConstructorParameters = true)]
[JsonSerializable(typeof(RangeLoad[]))]
internal sealed partial class AppLoadJson : JsonSerializerContext;
