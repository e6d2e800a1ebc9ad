"""--help: its flags stand under the headings of their jobs, and its examples work."""

import re
import shlex
import shutil

import pytest

from luem_spark.cli import help_text, main
from luem_spark.cli.arguments import parse
from luem_spark.options import options_of
from luem_spark.options.commands import PURPOSES
from tests.support import ROOT


def help_of(command, capsys):
    with pytest.raises(SystemExit) as ended:
        main([command, "--help"])
    assert ended.value.code == 0
    return capsys.readouterr().out


@pytest.mark.parametrize("command", PURPOSES)
def test_help_opens_with_an_example_and_explains_every_flag(command, capsys):
    text = help_of(command, capsys)
    assert any(line.startswith(f"  luem {command} ") for line in text.splitlines()[:8])
    for option in options_of(command):
        name = option.metavar if option.positional else option.flag
        assert option.help and re.search(rf"^  {name}\b", text, re.MULTILINE), name


def test_the_flags_of_one_job_stand_together(capsys):
    roster = help_of("select", capsys).partition("\nthe roster:\n")[2].partition("\n\n")[0]
    flags = re.findall(r"^  (--[\w-]+)", roster, re.MULTILINE)
    assert flags == ["--min-per-segment", "--max-per-segment", "--fill", "--assign"]


@pytest.mark.parametrize(
    ("flags", "strict"),
    [([], None), (["--strict"], True), (["--no-strict"], False), (["--strict", "--no-strict"], False)],
)
def test_a_switch_has_a_negation_though_help_does_not_list_it(flags, strict):
    assert parse(["select", "graph", "-k3", "-r1", *flags]).strict is strict


@pytest.mark.slow
def test_the_examples_run(luem_cli, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    for command in PURPOSES:
        for example in help_text.examples(command):
            assert luem_cli.text(*shlex.split(example)[1:]).strip(), example
