"""The generated reference is up to date, and has every flag, public name and JSON key that the product really has."""

import re
import subprocess
import sys

import pytest

from luem_spark.options.commands import PURPOSES
from tests.released import surface
from tests.support import ROOT, snapshot

REFERENCE = ROOT / "docs" / "reference"
PEOPLE = "--people PEOPLE --label name --segment region"
# These use the options that the released runs of `surface` lack.
MORE_RUNS = {
    "roster": f"select GRAPH -k3 -r1 -b3 {PEOPLE} --max-per-segment 2 --assign --fill --backups --previous 1,9999",
    "forecast": "select LOG --time time --forecast 8w -k2 -r1 -b3",
    "window": "info LOG --time time --last 8w",
    "backtest": "backtest LOG --time time --period 8w --periods 2 -k2 -r1 -b3",
    "log": "generate --nodes 50 --records 100 --out DIR/log.tsv",
}


def reference(name):
    return (REFERENCE / name).read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_pages_are_up_to_date(manual):
    subprocess.run([sys.executable, manual.root / "scripts" / "manual" / "reference.py"], check=True)
    assert snapshot(manual.root / "docs" / "reference") == snapshot(REFERENCE), "Run scripts/docs, and commit."


@pytest.mark.parametrize("command", PURPOSES)
def test_every_flag_of_a_command_is_listed(command):
    page = reference("commands.md")
    own = page.partition(f"## luem {command}\n")[2].partition("\n## ")[0]
    linked = re.findall(r"^- \[(.+)\]\(#", own, re.MULTILINE)
    shared = [page.partition(f"### {title}\n")[2].partition("\n### ")[0] for title in linked]
    first_cells = re.findall(r"^\| (.+?) \|", "\n".join([own, *shared]), re.MULTILINE)
    listed = set(re.findall(r"`(--?[a-z-]+)", " ".join(first_cells)))

    flags = {line.split()[0] for line in surface.flags()[command] if line.startswith("-")}
    assert listed == {flag for flag in flags if not flag.startswith("--no-")} - {"-h", "--help"}


def test_every_public_function_is_listed():
    listed = set(re.findall(r"^###? (?:luem\.|class )?([\w.]+)$", reference("python.md"), re.MULTILINE))
    assert {name for name in surface.signatures() if "._" not in name and not name.startswith("cli.")} <= listed


def documented_objects():
    """For each heading of the JSON reference, the type that its table gives for each key."""
    objects = {}
    for section in reference("json.md").split("\n## "):
        anchor = section.partition("\n")[0].lower().replace(" ", "-")
        objects[anchor] = dict(re.findall(r"^\| `(\w+)` \| (.+?) \|", section, re.MULTILINE))
    return objects


def undocumented(value, described, objects):
    """Yield each key in a JSON value that the reference lacks.

    `described` is the value's type in the reference, such as "list of [Seed](#seed)". Its link leads to the keys.
    """
    link = re.search(r"\(#(.+)\)", described)
    if not link:
        return
    if described.startswith(("list of", "map from")):
        for item in value.values() if isinstance(value, dict) else value:
            yield from undocumented(item, link[0], objects)
        return
    keys = objects[link[1]]
    for key, inner in value.items():
        if key in keys:
            yield from undocumented(inner, keys[key], objects)
        else:
            yield key


@pytest.mark.slow
def test_every_key_that_a_command_prints_is_explained():
    objects = documented_objects()
    by_command = next(iter(objects.values()))  # The page opens with a table of what each command prints.
    assert list(undocumented({"core": {"new": 1}}, by_command["select"], objects)) == ["new"]

    runs = surface.RUNS | MORE_RUNS
    for name, printed in surface.printed_json(runs).items():
        command = runs[name].split()[0]
        assert list(undocumented(printed, by_command[command], objects)) == [], name
