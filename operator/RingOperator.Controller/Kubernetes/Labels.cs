using System.Text.Json;

namespace RingOperator.Controller.Kubernetes;

/// <summary>An object's labels, packed into one string because a cache holds thousands of these.</summary>
/// <param name="Packed"><c>,key=value,key=value,</c>; labels cannot contain either separator.</param>
internal readonly record struct Labels(string Packed)
{
    public string? this[string key]
    {
        get
        {
            var at = Packed.IndexOf($",{key}=", StringComparison.Ordinal);
            return at < 0 ? null : Packed[(at + key.Length + 2)..Packed.IndexOf(',', at + 1)];
        }
    }

    public static Labels Of(JsonElement json) =>
        new($",{string.Concat(json.Fields("metadata", "labels").Select(label => $"{label.Name}={label.Value.GetString()},"))}");
}

/// <summary>A workload's label selector.</summary>
internal sealed record Selector
{
    private readonly Term[] _terms;

    public Selector(JsonElement json)
    {
        var labels = json.Fields("matchLabels").Select(label => new Term(label.Name, "=", [label.Value.GetString() ?? ""]));
        var expressions = json.Items("matchExpressions").Select(term => new Term(
            term.Text("key") ?? "",
            term.Text("operator") ?? "",
            [.. term.Items("values").Select(value => value.GetString() ?? "")]));
        _terms = [.. labels.Concat(expressions).OrderBy(term => term.Key, StringComparer.Ordinal)];
        Text = string.Join(',', _terms.Select(term => term.Text));
    }

    /// <summary>The form that the scale subresource and <c>kubectl -l</c> use.</summary>
    public string Text { get; }

    /// <summary>An empty selector matches nothing: no workload may claim every pod.</summary>
    public bool Matches(Labels labels) => _terms.Length > 0 && _terms.All(term => term.Allows(labels[term.Key]));

    public bool Equals(Selector? other) => Text == other?.Text;

    public override int GetHashCode() => Text.GetHashCode(StringComparison.Ordinal);

    private sealed record Term(string Key, string Operator, string[] Values)
    {
        public string Text => Operator switch
        {
            "=" => $"{Key}={Values[0]}",
            "Exists" => Key,
            "DoesNotExist" => $"!{Key}",
            _ => $"{Key} {Operator.ToLowerInvariant()} ({string.Join(',', Values)})",
        };

        public bool Allows(string? value) => Operator switch
        {
            "=" or "In" => Values.Contains(value),
            "NotIn" => !Values.Contains(value),
            "Exists" => value is not null,
            "DoesNotExist" => value is null,
            _ => false,
        };
    }
}
