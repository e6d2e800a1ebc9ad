"""The public surface as data: signatures, flags, and the keys and types of every command's JSON.

To pin a release, run this with that release installed:

    python tests/released/surface.py > tests/released/COMMIT.json
"""

import contextlib
import dataclasses
import inspect
import io
import json
import sys
import tempfile
from pathlib import Path

import luem_spark as luem
from luem_spark import cli
from luem_spark.cli import arguments

EXAMPLE = str(Path(__file__).resolve().parents[2] / "examples" / "friends.txt")
PEOPLE = str(Path(EXAMPLE).with_name("people.csv"))
PUBLIC = [*luem.__all__, "open"]
PLANNED = "--people PEOPLE --value spend --cost fee --segment region"
SPECIAL_METHODS = ("__enter__", "__exit__", "_repr_html_")
RUNS = {
    "select": "select GRAPH -k3 -r2 -b2 --out DIR/result",
    "select with lists": "select GRAPH -k3 -r2 -b2 --keep 56 --exclude 460 --eligible 682,620 --audience 682,56,620,x",
    "select by fca": "select GRAPH -k3 -r2 --cover 0.5 --algorithm fca --refine --time-limit 60",
    "select by a baseline": "select GRAPH -k3 -r2 -b2 --algorithm degree",
    "select with a shortcut": "select GRAPH -k3 -r2 -b2 --time-limit 0",
    "select on an empty core": "select GRAPH -k99 -r2 -b2",
    "score": "score GRAPH -k3 -r2 --seeds 682",
    "compare": "compare GRAPH -k3 -r2 -b2",
    "info": "info GRAPH",
    "prepare": "prepare GRAPH --out DIR/prepared",
    "info on a prepared graph": "info DIR/prepared",
    "group": "group GRAPH -k3 -r1 --seed 682",
    "anv": "anv GRAPH -k3 -r2",
    "report": "report DIR/result",
    "generate": "generate --nodes 50 --out DIR/generated.txt --status DIR/status.json",
    "status": "status DIR/status.json",
    "select a campaign": f"select GRAPH -k3 -r2 {PLANNED} --budget 400 --backups --out DIR/campaign",
    "select a steady list": f"select GRAPH -k3 -r2 -b3 {PLANNED} --previous 56,57,9999 --max-changes 1",
    "select segments of an audience": f"select GRAPH -k3 -r2 -b2 {PLANNED} --audience 682,56,620",
    "score a campaign": f"score GRAPH -k3 -r2 --seeds 682 {PLANNED} --backups",
    "compare campaigns": f"compare GRAPH -k3 -r2 {PLANNED} --budget 400",
    "diff": "diff DIR/result DIR/campaign",
    "info on a log": "info DIR/log.csv --time sent --since 2024-01-01 --until 2025-01-01 --min-count 2 --mutual",
}


def parameters(function):
    """As text, such as "* strict=False": a star marks what can only be given by name."""
    marks = {"KEYWORD_ONLY": "* ", "VAR_KEYWORD": "** ", "POSITIONAL_ONLY": "/ "}
    spelled = []
    for parameter in inspect.signature(function).parameters.values():
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        spelled.append(marks.get(parameter.kind.name, "") + parameter.name + default)
    return spelled


def signatures():
    """The parameters of each public function, method and dataclass, by its name."""
    # Users' copies of jobs/*.py call the command line's two functions.
    by_name = {"cli.main": parameters(cli.main), "cli.run_program": parameters(cli.run_program)}
    for name in PUBLIC:
        value = getattr(luem, name)
        if inspect.isfunction(value) or dataclasses.is_dataclass(value):
            by_name[name] = parameters(value)
        elif inspect.isclass(value):
            for method, function in inspect.getmembers(value, inspect.isfunction):
                if not method.startswith("_") or method in SPECIAL_METHODS:
                    by_name[f"{name}.{method}"] = parameters(function)
    return by_name


def names():
    """A line for each public name, attribute and column of a table."""
    network = luem.load(EXAMPLE, engine="local")
    result = network.select(3, 2, 1)
    tables = {"members": result.members(), "group": network.group(682, 3, 1), "anv": network.anv(3, 2)}
    tables["to_pandas"] = network.compare(3, 1, 1).to_pandas()
    planned = network.select(3, 2, 1, people=PEOPLE, value="spend", cost="fee", backups=True)
    tables["members with backups"] = planned.members()
    return [
        *PUBLIC,
        *(f"a campaign's Seed.{name}" for name in vars(planned.seeds[0])),
        *(f"InputError is a {base.__name__}" for base in luem.InputError.__mro__[1:3]),
        *(f"Result.{name}" for name in vars(result) if not name.startswith("_")),
        *(f"{table} column {at}: {name}" for table, frame in tables.items() for at, name in enumerate(frame.columns)),
    ]


def flags():
    """A line for each spelling of each flag, with its key in a job file, and one for each of its choices."""
    by_command = {}
    for command, parser in arguments._parsers()[1].items():
        by_command[command] = []
        for action in parser._actions:
            takes = "nothing" if action.nargs == 0 else getattr(action.type, "__name__", "str") + (action.nargs or "")
            for flag in action.option_strings or [action.metavar]:
                by_command[command] += [f"{flag} ({action.dest}) takes {takes}"]
                by_command[command] += [f"{flag} {choice}" for choice in action.choices or ()]
    return by_command


def choices():
    return [*(f"algorithm {name}" for name in arguments.ALGORITHMS), *(f"format {name}" for name in arguments.FORMATS)]


def typed_keys(value, path=""):
    """Each path into a JSON value with the type that it leads to, such as ".seeds[].gain: int"."""
    if isinstance(value, dict):
        return {key for name, part in value.items() for key in typed_keys(part, f"{path}.{name}")}
    if isinstance(value, list):
        return {f"{path}: list"}.union(*(typed_keys(part, f"{path}[]") for part in value))
    return {f"{path}: {type(value).__name__}"}


def printed_json(runs):
    """What each of these command lines prints, by its name. They run one after another, in one folder."""
    by_run = {}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "log.csv").write_text("source,target,sent\na,b,2024-03-01\nb,a,2024-03-02\n")
        inputs = {"GRAPH": EXAMPLE, "PEOPLE": PEOPLE, "LOG": str(Path(EXAMPLE).with_name("messages.tsv"))}
        for name, line in runs.items():
            words = [inputs.get(word) or word.replace("DIR", folder) for word in line.split()]
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                assert cli.main([*words, "--engine", "local", "--json", "--quiet"]) == 0, line
            by_run[name] = json.loads(printed.getvalue())
    return by_run


def json_keys():
    """The typed keys of what each of RUNS prints."""
    return {name: sorted(typed_keys(value)) for name, value in printed_json(RUNS).items()}


if __name__ == "__main__":
    surface = {"signatures": signatures(), "names": names(), "flags": flags(), "choices": choices()}
    json.dump(surface | {"json": json_keys()}, sys.stdout, indent=1)
    print()
