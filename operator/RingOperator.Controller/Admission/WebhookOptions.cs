namespace RingOperator.Controller.Admission;

/// <param name="Configuration">The name of the ValidatingWebhookConfiguration that leads to this operator.</param>
internal sealed record WebhookOptions(string Configuration)
{
    public const int DefaultPort = 9443;

    public int Port { get; init; } = DefaultPort;

    /// <summary>How long a replica that is told to stop goes on answering, since its Service still leads to it.</summary>
    public TimeSpan Linger { get; init; } = TimeSpan.FromSeconds(6);

    /// <summary>How long a certificate is valid. It is renewed after a third of that.</summary>
    public TimeSpan CertificateLife { get; init; } = TimeSpan.FromDays(30);

    /// <summary>How long every API server is given to notice a new certificate, before that is served.</summary>
    public TimeSpan TrustDelay { get; init; } = TimeSpan.FromSeconds(1);

    /// <summary>How often the certificates of other replicas are looked over.</summary>
    public TimeSpan PruneInterval { get; init; } = TimeSpan.FromMinutes(5);
}
