namespace RingOperator.Proxy.Messages;

/// <summary>An answer up to its body, as the app or a peer gave it.</summary>
/// <param name="Reason">Null in HTTP/2, which has none.</param>
/// <param name="Fields">In their order, without <c>Content-Length</c> and those that are hop-by-hop.</param>
/// <param name="Length">What <c>Content-Length</c> says, also where no body follows.</param>
internal sealed record AnswerHead(int Status, string? Reason, List<Field> Fields, long? Length)
{
    public bool IsChunked { get; init; }

    /// <summary>Its connection takes no further request.</summary>
    public bool Closes { get; init; }

    public bool IsInterim => Status is < 200 and not 101;

    /// <summary>The first value of a header.</summary>
    public string? this[string name]
    {
        get
        {
            foreach (var field in Fields)
            {
                if (field.Is(name))
                {
                    return field.Value;
                }
            }

            return null;
        }
    }

    public bool HasBody(string method) => method != "HEAD" && Status is >= 200 and not (204 or 304);
}
