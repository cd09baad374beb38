namespace RingOperator.Architecture.Tests;

/// <summary>One use of something in the namespace <paramref name="To"/> by code in <paramref name="From"/>.</summary>
/// <param name="User">The type or the file that has the use.</param>
/// <param name="Used">A namespace, a type, or a member as <c>Type::Name(Parameters)</c>.</param>
internal sealed record Reference(string From, string User, string To, string Used)
{
    public override string ToString() => $"{User} uses {Used}";
}
