"""A program written against a release keeps working: the surface may grow, but nothing in it may go or change."""

import json
from pathlib import Path

import pytest

from . import surface

RELEASES = sorted(Path(__file__).parent.glob("*.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


@pytest.fixture(scope="module")
def json_keys():
    return surface.json_keys()


def accepts_the_same_calls(old, new):
    """Whether every call that fits the `old` parameters means the same with the `new` ones."""

    def as_released(parameter):
        """A parameter that was required may have gained a default."""
        without_default = parameter.partition("=")[0]
        return without_default if without_default in old else parameter

    new = [as_released(parameter) for parameter in new]
    by_place = [parameter for parameter in old if not parameter.startswith("*")]
    added = [parameter for parameter in new if parameter not in old]
    optional = all("=" in parameter or parameter.startswith("**") for parameter in added)
    return new[: len(by_place)] == by_place and set(old) <= set(new) and optional


def lost(old, new):
    """The items of the `old` lists that the `new` list of the same name lacks."""
    return [(name, item) for name, items in old.items() for item in items if item not in new.get(name, ())]


def test_every_release_is_pinned():
    assert {"7e26915", "76317bb"} <= {path.stem for path in RELEASES}


@pytest.mark.parametrize(
    ("new", "accepted"),
    [
        (["k", "r=2", "* strict=False", "* more=None"], True),
        (["r=2", "k", "* strict=False"], False),
        (["k", "r=3", "* strict=False"], False),
        (["k", "r=2"], False),
        (["k", "r=2", "* strict=False", "* needed"], False),
    ],
)
def test_the_comparison_notices_a_break(new, accepted):
    assert accepts_the_same_calls(["k", "r=2", "* strict=False"], new) == accepted


def test_signatures(released):
    now = surface.signatures()
    for name, old in released["signatures"].items():
        assert accepts_the_same_calls(old, now[name]), name


def test_names_and_columns(released):
    assert set(released["names"]) <= set(surface.names())


def test_flags_and_their_choices(released):
    assert lost(released["flags"], surface.flags()) == []
    assert set(released["choices"]) <= set(surface.choices())


def test_json_keys_and_their_types(released, json_keys):
    assert lost(released["json"], json_keys) == []
