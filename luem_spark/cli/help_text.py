"""What --help says around the flags: the short form of each command, its examples, and the conventions.

The manual's reference of the commands is made from the same text.
"""

import textwrap

from ..options import options_of
from ..options.commands import PURPOSES
from ..options.declaration import Kind, Option

WIDTH = 79

# The tests run these one after another, in a copy of the folder examples/.
EXAMPLES = {
    "select": (
        "friends.txt -k 3 -r 1 -b 10 --refine --out july",
        "friends.txt -k 3 -r 1 --people people.csv --cost fee --budget 400",
        "messages.tsv --time time --forecast 8w -k 2 -r 1 -b 30",
    ),
    "info": ("friends.txt", "messages.tsv --time time --last 90d --mutual"),
    "prepare": ("friends.txt --out prepared",),
    "group": ("friends.txt -k 3 -r 1 --seed 682",),
    "score": ("friends.txt -k 3 -r 1 --seeds 682,460,620 --out august",),
    "anv": ("friends.txt -k 3 -r 2 --out balls",),
    "compare": ("friends.txt -k 3 4 -r 1 2 -b 10 --algorithms era degree",),
    "backtest": ("messages.tsv --time time --period 8w --periods 4 -k 2 -r 1 -b 30",),
    "report": ("july",),
    "diff": ("july august",),
    "generate": ("--nodes 10000 --out graph.txt --status run.json", "--nodes 1000 --records 20000 --out log.tsv"),
    "status": ("run.json",),
}

# What the flags' placeholders stand for. A command explains only those that it uses.
PLACEHOLDERS = {
    "LIST": "A LIST is some ids, such as 17,42, or one file, result folder or table:NAME.",
    "COLUMN": "A COLUMN is a name from the header, or a number that counts from 1.",
    "LENGTH": "A LENGTH is a number of hours, days or weeks, such as 12h, 90d or 2w.",
}
JOB_FILES = "The file of --config has these flags as its keys. To undo a switch such as json = true, give --no-json."
EXAMPLE_FILES = "The files in the examples are in the folder examples/ of the repository."
EPILOG = "'luem COMMAND --help' shows a command's flags, with examples."


def introduction() -> str:
    """Return the opening of `luem --help`."""
    problem = (
        "Pick the b seed users who engage the most people in a social graph. A seed engages its group: the people "
        "within r hops who each have at least k friends in that group."
    )
    return f"{textwrap.fill(problem, WIDTH)}\n\nexample:\n  {examples('select')[0]}"


def usage(command: str) -> str:
    """Return the command with only what it needs, such as "luem group GRAPH -k K -r R --seed ID [options]"."""
    words = ["luem", command]
    for option in options_of(command):
        if option.required:
            words.append(spelling(option))
        elif option.name == "b":  # It is needed unless another flag ends the list.
            words.append(f"[{spelling(option)}]")
    return " ".join([*words, "[options]"])


def spelling(option: Option) -> str:
    """Return an option as it is typed, such as "GRAPH", "--refine" or "--out DIR"."""
    if option.kind is Kind.SWITCH:
        return option.flag
    value = "{" + ",".join(option.choices) + "}" if option.choices else option.metavar or option.name.upper()
    if option.several:
        value += "..."
    return value if option.positional else f"{option.flag} {value}"


def purpose(command: str) -> str:
    """Return what the command does, as a sentence."""
    phrase = PURPOSES[command]
    return f"{phrase[0].upper()}{phrase[1:]}."


def examples(command: str) -> list[str]:
    return [f"luem {command} {arguments}" for arguments in EXAMPLES[command]]


def description(command: str) -> str:
    """Return the opening of a command's --help."""
    lines = examples(command)
    heading = "examples" if len(lines) > 1 else "example"
    return "\n  ".join([f"{purpose(command)}\n\n{heading}:", *lines])


def conventions(command: str) -> str:
    """Return the end of a command's --help."""
    used = {option.metavar for option in options_of(command)}
    sentences = [sentence for placeholder, sentence in PLACEHOLDERS.items() if placeholder in used]
    return "\n".join(textwrap.fill(sentence, WIDTH) for sentence in [*sentences, JOB_FILES, EXAMPLE_FILES])
