"""The generated reference is up to date, and has every flag, public name and JSON key that the product really has."""

import re
import subprocess
import sys

import pytest

from tests.released import surface
from tests.support import LOG, ROOT, snapshot

REFERENCE = ROOT / "docs" / "reference"
PEOPLE = "--people PEOPLE --label name --segment region"
LATER_RUNS = {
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


def test_every_flag_is_listed():
    listed = set(re.findall(r"`(--?[a-z-]+)", reference("commands.md")))
    flags = {line.split()[0] for lines in surface.flags().values() for line in lines if line.startswith("-")}
    assert {flag for flag in flags - listed if not flag.startswith("--no-")} == {"-h", "--help"}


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


def undocumented(value, described, objects, path=""):
    """Yield each key of a JSON value that the reference lacks, by following its links as a reader would."""
    link = re.search(r"\(#(.+)\)", described)
    if isinstance(value, list):
        for item in value:
            yield from undocumented(item, described, objects, path)
    elif link and described.startswith("object of"):
        yield from undocumented(list(value.values()), link[0], objects, path)
    elif link:
        keys = objects[link[1]]
        for key, inner in value.items():
            yield from undocumented(inner, keys[key], objects, f"{path}.{key}") if key in keys else [f"{path}.{key}"]


@pytest.mark.slow
def test_every_key_that_a_command_prints_is_explained(luem_cli, tmp_path):
    objects = documented_objects()
    by_command = next(iter(objects.values()))
    assert list(undocumented({"core": {"new": 1}}, by_command["select"], objects)) == [".core.new"]

    (tmp_path / "log.csv").write_text("source,target,sent\na,b,2024-03-01\nb,a,2024-03-02\n")
    inputs = {"GRAPH": surface.EXAMPLE, "PEOPLE": surface.PEOPLE, "LOG": LOG}
    for line in (surface.RUNS | LATER_RUNS).values():
        words = [inputs.get(word) or word.replace("DIR", str(tmp_path)) for word in line.split()]
        assert list(undocumented(luem_cli.json(*words), by_command[words[0]], objects)) == [], line
