"""The command line's grammar. Values are checked where they are used, so Python callers get the same messages."""

import argparse
from collections.abc import Callable
from typing import Any, NoReturn

from ..checks import ALGORITHMS, BACKENDS, ENGINES, FORMATS, PLACEMENTS
from ..errors import InputError
from ..version import VERSION
from .config import did_you_mean, read_config, salvage

Add = Callable[..., Any]


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'.")


def _flag(add: Add, name: str, description: str) -> None:
    add(name, action=argparse.BooleanOptionalAction, help=description)  # --no-NAME overrides a config file


def _graph(add: Add) -> None:
    add("graph", nargs="?", metavar="GRAPH", help="a file, folder, glob, prepared folder, or table:NAME")


def _rule(add: Add, many: str | None = None) -> None:
    add("-k", type=int, nargs=many, help="friends that each member must keep in the group")
    add("-r", type=int, nargs=many, help="hops from the seed")


def _strict(add: Add) -> None:
    _flag(add, "--strict", "members must be within r hops inside the group itself")


def _precision(add: Add) -> None:
    add("--precision", type=int, metavar="P", help="HyperANF uses 2^P registers, 4 to 16 (default: by the core's size)")


def _audience(add: Add) -> None:
    add("--audience", nargs="+", metavar="LIST", help="only these users count as engaged: a file, or ids")


def _people(add: Add) -> None:
    add("--people", metavar="TABLE", help="a file, folder or table:NAME with a row for each person")
    add("--id", metavar="COLUMN", help="its column of ids (default: the one that matches the graph)")
    add("--value", metavar="COLUMN", help="what engaging each person is worth; the sum is maximised")
    add("--cost", metavar="COLUMN", help="each person's price as a seed")
    add("--segment", metavar="COLUMN", help="count the engaged and the core by this column")


def _backups(add: Add) -> None:
    _flag(add, "--backups", "for each seed: what is lost if it declines, and who should take its place")


def _tuning(add: Add) -> None:
    _strict(add)
    add("--shortlist", type=int, metavar="N", help="groups that FCA computes in a round (default: 256)")
    _precision(add)
    add("--tolerance", type=float, metavar="T", help="ERA may give up this share of the engaged total for speed")
    add(
        "--time-limit",
        type=float,
        metavar="S",
        help="seconds for selecting and refining, kept to within a quarter",
    )
    _flag(add, "--refine", "improve the seeds by swaps, and prove a tighter bound")
    add("--random-seed", type=int, metavar="N", help="for the influence baseline (default: 0)")
    _audience(add)
    add("--eligible", nargs="+", metavar="LIST", help="only these users may be seeds")
    add("--exclude", nargs="+", metavar="LIST", help="these users may not be seeds")
    add("--keep", nargs="+", metavar="LIST", help="seeds already signed; b more are chosen")
    _people(add)
    add("--budget", metavar="X", help="what the seeds may cost together; -b is then optional")
    add("--previous", nargs="+", metavar="LIST", help="an earlier list or result folder, to compare with")
    add("--max-changes", type=int, metavar="N", help="at most N seeds are not on the previous list")


def _select(add: Add) -> None:
    _rule(add)
    add("-b", type=int, help="seeds to pick")
    add("--cover", type=float, metavar="SHARE", help="instead of -b: pick until this share of the core is engaged")
    add("--algorithm", metavar="NAME", help=f"{', '.join(ALGORITHMS)} (default: era)")
    _tuning(add)
    _backups(add)


def _compare(add: Add) -> None:
    _rule(add, "+")
    add("-b", type=int, nargs="+", help="seeds to pick")
    add("--algorithms", "--algorithm", nargs="+", metavar="NAME", help="default: era fca degree alpha coreness")
    _tuning(add)


def _group(add: Add) -> None:
    _rule(add)
    add("--seed", metavar="ID", help="the node whose group to show")
    _strict(add)


def _score(add: Add) -> None:
    _rule(add)
    add("--seeds", nargs="+", metavar="LIST", help="a file, or ids")
    _strict(add)
    _audience(add)
    _people(add)
    _backups(add)


def _anv(add: Add) -> None:
    _rule(add)
    _precision(add)


def _report(add: Add) -> None:
    add("folder", nargs="?", metavar="DIR", help="the --out folder of select, score or compare")


def _diff(add: Add) -> None:
    add("old", nargs="?", metavar="OLD", help="the --out folder of select or score")
    add("new", nargs="?", metavar="NEW", help="a later one")


def _status(add: Add) -> None:
    add("status", nargs="?", metavar="FILE", help="what that run was given as --status")


def _generate(add: Add) -> None:
    add("--nodes", type=int, metavar="N")
    add("--edges", type=int, metavar="M", help="edges to draw; repeats are dropped (default: 10 a node)")
    add("--exponent", type=float, help="of the degree distribution (default: 2.5)")
    add("--community", type=int, metavar="N", help="mean community size (default: 100)")
    add("--mixing", type=float, metavar="SHARE", help="edges that ignore communities (default: 0.3)")
    add("--random-seed", "--seed", type=int, metavar="N", help="default: 0")


def _reading(add: Add) -> None:
    add("--format", help=", ".join(FORMATS))
    add("--separator", metavar="CHAR", help="one character, or tab or space")
    add("--header", choices=("yes", "no"), help="whether the first row names the columns")
    add("--quote", metavar="CHAR", help="one character, or none")
    add("--comment", metavar="CHARS", help="characters that open a comment line, or none")
    add("--encoding", metavar="NAME")
    for name in ("source", "target", "weight"):
        add(f"--{name}", metavar="COLUMN", help="a name, or a number from 1")
    _flag(add, "--skip-bad-lines", "count malformed lines instead of stopping")


def _filtering(add: Add) -> None:
    add("--time", metavar="COLUMN", help="holds each record's time")
    add("--since", metavar="T", help="keep records from this time on, such as 2024-03-01")
    add("--until", metavar="T", help="keep records before this time")
    add("--min-weight", type=float, metavar="W", help="keep records of this weight or more")
    add("--min-count", type=int, metavar="N", help="keep pairs with N records left, in both directions together")
    _flag(add, "--mutual", "keep pairs with a record left in each direction")


def _running(add: Add) -> None:
    add("--engine", choices=ENGINES, help="local needs no Java (default: spark)")
    add("--master", metavar="URL", help="Spark's master, or sc://HOST:PORT for Spark Connect (default: local[*])")
    add("--placement", choices=PLACEMENTS, help="of the core (default: auto)")
    add("--backend", choices=BACKENDS, help="for the k-core and HyperANF (default: native)")
    add("--work-dir", metavar="DIR", help="keep finished stages here, and resume from them")
    add("--config", metavar="FILE", help="a TOML file of options; flags override it")
    _flag(add, "--quiet", "no progress")
    _flag(add, "--verbose", "show Spark's own log")


# name: what it does, its own options, and those that must be given
COMMANDS: dict[str, tuple[str, Callable[[Add], None] | None, tuple[str, ...]]] = {
    "select": ("pick the b seeds who engage the most people", _select, ("graph", "k", "r")),
    "info": ("count the graph, and its core for each k", None, ("graph",)),
    "prepare": ("parse once, into a folder that every command reads", None, ("graph", "out")),
    "group": ("show one node's group", _group, ("graph", "k", "r", "seed")),
    "score": ("count what given seeds engage", _score, ("graph", "k", "r", "seeds")),
    "anv": ("estimate every node's ball sizes with HyperANF", _anv, ("graph", "k", "r")),
    "compare": ("run several algorithms over several k, r and b", _compare, ("graph", "k", "r")),
    "report": ("make one HTML file from a result folder", _report, ("folder",)),
    "diff": ("show the seeds and people gained and lost between two results", _diff, ("old", "new")),
    "generate": ("write a synthetic social graph", _generate, ("nodes", "out")),
    "status": ("print how a run ended, and exit as it did", _status, ("status",)),
}
_OUT = dict.fromkeys(("select", "score"), ("DIR", "a folder, or table:NAME for NAME_seeds and NAME_members"))
_OUT |= {"report": ("FILE", "default: DIR/report.html"), "generate": ("FILE", "the edge list to write; .gz is gzipped")}


def _parsers() -> tuple[_Parser, dict[str, argparse.ArgumentParser]]:
    top = _Parser(prog="luem", description="Pick the seed users who engage the most people.", allow_abbrev=False)
    top.add_argument("--version", action="version", version=f"luem {VERSION}")
    commands = top.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, (purpose, own_options, required) in COMMANDS.items():
        parser = commands.add_parser(name, help=purpose, description=purpose.capitalize() + ".", allow_abbrev=False)
        if "graph" in required:
            _graph(parser.add_argument)
        if own_options:
            own_options(parser.add_argument)
        add = parser.add_argument_group("output").add_argument
        metavar, description = _OUT.get(name, ("DIR", "write the results to this folder"))
        if name != "status":
            add("--out", metavar=metavar, help=description)
            _flag(add, "--overwrite", "replace earlier output")
            add("--status", metavar="FILE", help="write the exit code and the message here too, for 'luem status'")
        _flag(add, "--json", "print one JSON object")
        if "graph" in required:
            _reading(parser.add_argument_group("reading (found from the content unless given)").add_argument)
            _filtering(parser.add_argument_group("from events to friendships (in this order)").add_argument)
        _running(parser.add_argument_group("running").add_argument)
    return top, dict(commands.choices)


def parse(arguments: list[str]) -> argparse.Namespace:
    """Options that were not given are None."""
    top, parsers = _parsers()
    options, unknown = top.parse_known_args(arguments)
    parser = parsers[options.command]
    if unknown:
        flags = [flag for action in parser._actions for flag in action.option_strings]
        hint = did_you_mean(unknown[0], flags) if unknown[0].startswith("-") else " Put a pattern of files in quotes."
        raise InputError(f"Unknown argument {unknown[0]!r}.{hint} See '{parser.prog} --help'.")
    options.spark = {}
    if options.config:
        configured, options.spark = read_config(options.config, parser, list(parsers.values()))
        if getattr(options, "b", None) is not None or getattr(options, "cover", None) is not None:
            configured = {key: value for key, value in configured.items() if key not in ("b", "cover")}
        vars(options).update({key: value for key, value in configured.items() if getattr(options, key) is None})
    for name in COMMANDS[options.command][2]:
        if getattr(options, name) is None:
            shown = {"graph": "GRAPH", "folder": "DIR", "status": "FILE", "old": "OLD", "new": "NEW"}.get(
                name, f"-{name}" if len(name) == 1 else f"--{name}"
            )
            parser.error(f"{shown} is required")
    return options


def where_to_report(arguments: list[str]) -> dict[str, Any]:
    """Of arguments that are wrong: the status file, and the options that it takes to reach it."""
    parser = _Parser(add_help=False, allow_abbrev=False)
    for name in ("status", "engine", "master", "config"):
        parser.add_argument(f"--{name}", nargs="?")
    given = {key: value for key, value in vars(parser.parse_known_args(arguments)[0]).items() if value}
    configured = salvage(given["config"]) if "config" in given else {}
    return {} if arguments[:1] == ["status"] else configured | given
