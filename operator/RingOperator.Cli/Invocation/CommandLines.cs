using System.CommandLine;
using System.CommandLine.Parsing;
using RingOperator.Cli.Input;

namespace RingOperator.Cli.Invocation;

/// <summary>Where kubectl's habits differ from the parser's.</summary>
internal static class CommandLines
{
    /// <param name="leadingOptions">Options with a value that may stand before the command, as an alias puts them.</param>
    public static ParseResult Parse(Command root, string[] args, string[] leadingOptions)
    {
        var at = 0;
        while (at < args.Length && leadingOptions.Contains(args[at].Split('=')[0]))
        {
            at += args[at].Contains('=', StringComparison.Ordinal) ? 1 : 2;
        }

        string[] words = at < args.Length ? [args[at], .. args[..at], .. args[(at + 1)..]] : args;

        // No response files: a key may start with @.
        var settings = new ParserConfiguration { ResponseFileTokenReplacer = null };
        return root.Parents.FirstOrDefault() is Command parent
            ? parent.Parse([root.Name, .. words], settings)
            : root.Parse(words, settings);
    }

    /// <summary>The parser takes any option that it does not know for an argument.</summary>
    public static void RefuseMisspeltOptions(ParseResult parsed)
    {
        var command = parsed.CommandResult.Command;
        var unknown = parsed.Tokens.TakeWhile(token => token.Type != TokenType.DoubleDash)
            .Intersect(parsed.CommandResult.Children.OfType<ArgumentResult>().SelectMany(argument => argument.Tokens))
            .FirstOrDefault(token => token.Value is ['-', '-' or (>= 'A' and <= 'z'), ..]);
        if (unknown is not null)
        {
            throw new InputException($"{unknown.Value} is not an option of {command.Name}."
                + Spelling.Suggest(unknown.Value.Split('=')[0], command.Options.Select(option => option.Name))
                + " If it is an argument, put -- before it.");
        }
    }
}
