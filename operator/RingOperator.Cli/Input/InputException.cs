namespace RingOperator.Cli.Input;

/// <summary>A fault in what the user gave. The message is all that they need to see.</summary>
internal sealed class InputException(string message) : Exception(message)
{
    public InputException(string file, int line, string cause)
        : this($"{file}:{line}: {cause}")
    {
    }
}
