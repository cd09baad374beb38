using System.CommandLine;
using RingOperator.Cli.Input;
using RingOperator.Cli.Invocation;
using RingOperator.Injection;
using RingOperator.Proxy.Keys;
using RingOperator.Routing;

namespace RingOperator.Cli.Commands.Inject;

internal sealed class InjectCommand : Command
{
    private readonly Option<string[]> _files = new("--filename", "-f")
    {
        Description = "The app's manifests; - for standard input. Repeat it for more files.",
        HelpName = "file",
        Required = true,
    };

    private readonly Option<string> _workload =
        Text("--workload", "name", "The StatefulSet or Deployment, if there are several.");
    private readonly Option<string> _ring = Text("--ring", "name", "The ShardRing's name, if not the workload's.");
    private readonly Option<string> _container = Text(Flags.Container, "name", "The app's container, if there are several.");
    private readonly Option<int?> _appPort = Port(Flags.AppPort, "The port of the app's API and hooks, if not its container's.");
    private readonly Option<int?> _http2Port = Port(Flags.Http2Port, "The app's port for gRPC, if that has one of its own.");

    private readonly Option<string[]> _keys = new(Flags.Keys)
    {
        Description = $"Where a request's key is: {KeySource.Forms}. Several are tried in order.",
        HelpName = "source",
    };

    private readonly Option<string[]> _keyless = new(Flags.Keyless)
    {
        Description = "A path prefix under which any member serves requests that have no key. Repeat it for more.",
        HelpName = "prefix",
    };

    private readonly DurationOption _sessionIdle =
        new(Flags.SessionIdle, "For the driver None: how long its sessions must be unused before a pod that is stopping goes.");

    private readonly DurationOption _sessionDrain =
        new(Flags.SessionDrain, "For the driver None: how long such a pod keeps its sessions at most.");

    private readonly Option<string> _image =
        Text(Flags.Image, "image", $"The sidecar's image, if not {SidecarContainer.DefaultImage}.");

    private readonly Option<HandoffDriver?> _driver = new("--driver")
    {
        Description = "Http moves data through the app's hooks. External is for an app that loads its state from elsewhere, "
            + "one pod at a time. None is for an app with no state to carry.",
    };

    private readonly Option<Storage?> _storage = new("--storage")
    {
        Description = "Whether the app's data outlives its pod. By default, Persistent if it mounts a volume claim template.",
    };

    private readonly Option<bool> _native = new(Flags.Native)
    {
        Description = "Run the sidecar as an init container that always restarts. It needs Kubernetes 1.29.",
    };

    private readonly Option<bool> _replacePreStop = new(Flags.ReplacePreStop)
    {
        Description = "Replace a preStop hook that the app already has.",
    };

    public InjectCommand(Stream standardInput)
        : base("inject", "Print an app's manifests with all that puts it on a ring added. It needs no cluster.")
    {
        _driver.AcceptOnlyFromAmong(nameof(HandoffDriver.Http), nameof(HandoffDriver.External), nameof(HandoffDriver.None));
        _storage.AcceptOnlyFromAmong(Enum.GetNames<Storage>());
        Option[] options =
        [
            _files, _workload, _ring, _container, _appPort, _http2Port, _keys, _keyless, _image, _driver, _storage,
            _native, _replacePreStop, _sessionIdle, _sessionDrain,
        ];
        Array.ForEach(options, Add);
        SetAction(parsed => Run(parsed, standardInput));
    }

    private static SettingNames Flags => InjectOptions.Flags;

    private static Option<string> Text(string name, string value, string description)
    {
        var option = new Option<string>(name) { Description = description, HelpName = value };
        option.Validators.Add(result =>
        {
            if (result.Tokens.Any(token => token.Value is "" || token.Value.Any(char.IsWhiteSpace)))
            {
                result.AddError($"{name} is empty or has white space in it.");
            }
        });
        return option;
    }

    private static Option<int?> Port(string name, string description) => new(name)
    {
        Description = description,
        HelpName = "port",
        CustomParser = result =>
        {
            if (!ushort.TryParse(result.Tokens[0].Value, out var port) || port == 0)
            {
                result.AddError($"{name} is '{result.Tokens[0].Value}'; it must be a number from 1 to 65535.");
            }

            return port;
        },
    };

    /// <summary>The option's values, once it is known that the sidecar will take them.</summary>
    private static string[] Checked(ParseResult parsed, Option<string[]> option, Func<string, object> parse)
    {
        var values = parsed.GetValue(option) ?? [];
        try
        {
            Array.ForEach(values, value => parse(value));
            return values;
        }
        catch (FormatException error)
        {
            throw new InputException($"{option.Name}: {error.Message}");
        }
    }

    private void Run(ParseResult parsed, Stream standardInput)
    {
        var options = new InjectOptions
        {
            Workload = parsed.GetValue(_workload),
            Ring = parsed.GetValue(_ring),
            Container = parsed.GetValue(_container),
            AppPort = parsed.GetValue(_appPort),
            Http2Port = parsed.GetValue(_http2Port),
            Keys = Checked(parsed, _keys, KeySource.Parse),
            Keyless = Checked(parsed, _keyless, KeylessPrefix.Parse),
            SessionIdle = parsed.GetValue(_sessionIdle),
            SessionDrain = parsed.GetValue(_sessionDrain),
            Image = parsed.GetValue(_image),
            Driver = parsed.GetValue(_driver),
            Storage = parsed.GetValue(_storage),
            Native = parsed.GetValue(_native),
            ReplacePreStop = parsed.GetValue(_replacePreStop),
        };

        // Remarks are held back until the output is certain.
        List<Remark> remarks = [];
        var files = parsed.GetRequiredValue(_files).Distinct().Select(path => InputFile.Read(path, standardInput));
        parsed.InvocationConfiguration.Output.Write(ManifestInjector.Run([.. files], options, remarks));
        RemarkText.Write(parsed.InvocationConfiguration.Error, remarks);
    }
}
