using System.Diagnostics;

namespace RingOperator.Cluster.Tests;

/// <summary>A program that has run to its end.</summary>
internal sealed record Command(string Line, int ExitCode, string Output, string Errors)
{
    private static readonly TimeSpan Limit = TimeSpan.FromMinutes(5);

    public static async Task<Command> RunAsync(string program, string[] arguments, string input = "", TimeSpan? limit = null)
    {
        var line = string.Join(' ', [program, .. arguments]);
        using var process = Process.Start(new ProcessStartInfo(program, arguments)
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        })!;
        var (output, errors) = (process.StandardOutput.ReadToEndAsync(), process.StandardError.ReadToEndAsync());
        await process.StandardInput.WriteAsync(input);
        process.StandardInput.Close();
        try
        {
            await process.WaitForExitAsync().WaitAsync(limit ?? Limit);
        }
        catch (TimeoutException)
        {
            process.Kill(entireProcessTree: true);
            throw new TimeoutException($"`{line}` did not end in {limit ?? Limit}.");
        }

        return new(line, process.ExitCode, await output, await errors);
    }

    /// <summary>The output of a program that must succeed.</summary>
    public static async Task<string> OutputAsync(string program, string[] arguments, string input = "")
    {
        var command = await RunAsync(program, arguments, input);
        Assert.True(command.ExitCode == 0, $"`{command.Line}` exited with {command.ExitCode}: {command.Errors}");
        return command.Output;
    }
}
