using System.CommandLine;

namespace RingOperator.Cli.Commands.Completion;

/// <summary>Prints a script that hands the words typed so far to <see cref="Completer"/>.</summary>
internal sealed class CompletionCommand : Command
{
    private static readonly Dictionary<string, string> Scripts = new()
    {
        ["bash"] = """
            _ringctl() {
              local line=${COMP_LINE:0:COMP_POINT} words last choice
              read -ra words <<<"$line"
              [[ $line == *[[:space:]] ]] && words+=('')
              last=${words[${#words[@]} - 1]}
              COMPREPLY=()
              while IFS= read -r choice; do
                # Bash replaces only what follows the last = or : of a word.
                printf -v choice %q "${choice#"${last%"${last##*[=:]}"}"}"
                COMPREPLY+=("$choice")
              done < <(ringctl __complete "${words[@]:1}" 2>/dev/null)
            }
            complete -o default -F _ringctl ringctl
            """,
        ["zsh"] = """
            #compdef ringctl
            _ringctl() {
              local -a choices
              choices=(${(f)"$(ringctl __complete "${(@Q)words[2,CURRENT]}" 2>/dev/null)"})
              if (($#choices)); then compadd -a choices; else _files; fi
            }
            if [[ $funcstack[1] == _ringctl ]]; then _ringctl; else compdef _ringctl ringctl; fi
            """,
        ["fish"] = """
            function __ringctl_choices
                set -l words (commandline -opc)
                set -l last (commandline -ct)
                set -e words[1]
                set -l choices (ringctl __complete $words "$last" 2>/dev/null)
                if set -q choices[1]
                    printf '%s\n' $choices
                else
                    __fish_complete_path "$last"
                end
            end
            complete -c ringctl -f -a '(__ringctl_choices)'
            """,
        ["powershell"] = """
            Register-ArgumentCompleter -Native -CommandName ringctl -ScriptBlock {
                param($last, $command, $cursor)
                $words = @($command.CommandElements | Select-Object -Skip 1 |
                    Where-Object { $_.Extent.EndOffset -lt $cursor } | ForEach-Object { $_.Extent.Text })
                # Before 7.3, PowerShell drops an empty argument.
                if (-not $last) { $last = ' ' }
                ringctl __complete @words $last 2>$null | ForEach-Object {
                    $text = if ($_ -match '^[\w./:=-]+$') { $_ } else { "'" + ($_ -replace "'", "''") + "'" }
                    [System.Management.Automation.CompletionResult]::new($text, $_, 'ParameterValue', $_)
                }
            }
            """,
    };

    public CompletionCommand()
        : base("completion", "Print the script that completes ringctl's commands, options, rings and pods in a shell.")
    {
        var shell = new Argument<string>("SHELL");
        shell.AcceptOnlyFromAmong([.. Scripts.Keys]);
        Add(shell);
        SetAction(parsed => parsed.InvocationConfiguration.Output.WriteLine(Scripts[parsed.GetRequiredValue(shell)]));
    }
}
