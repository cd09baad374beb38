namespace RingOperator.Protocol.Errors;

/// <summary>A step of a handoff failed, and may be tried again. The message ends up in the ring's status.</summary>
internal sealed class HandoffException(string message, Exception? innerException = null) : Exception(message, innerException);
