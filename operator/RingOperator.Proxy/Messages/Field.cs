namespace RingOperator.Proxy.Messages;

/// <summary>One line of a message's headers or trailers. Each character is one byte as sent.</summary>
internal readonly record struct Field(string Name, string Value)
{
    /// <summary>It is about one connection, and each hop sets its own.</summary>
    public bool IsHopByHop => Is("Connection") || Is("Keep-Alive") || Is("Proxy-Connection") || Is("Transfer-Encoding");

    public bool Is(string name) => Name.Equals(name, StringComparison.OrdinalIgnoreCase);
}
