"""The public signatures spell their keywords out. These tests hold them to the declarations in luem_spark/options."""

import inspect
import subprocess
import sys
from dataclasses import dataclass, fields

import pytest

import luem_spark as luem
from luem_spark import options
from luem_spark.api import loading, network
from luem_spark.checks import whole_number
from luem_spark.cli.arguments import parse
from luem_spark.formats.dialect import ReadOptions
from luem_spark.options import Section
from luem_spark.options.commands import PURPOSES
from luem_spark.options.declaration import Kind, declare, declared_in, taken_by
from luem_spark.options.question import QuestionOptions
from luem_spark.options.reading import FilterOptions, LayoutOptions
from luem_spark.options.running import RunOptions
from luem_spark.records import Parameters
from luem_spark.selection.request import Request

READING = [*declared_in(LayoutOptions), *declared_in(FilterOptions)]
NO_DEFAULT = inspect.Parameter.empty


def declared_defaults(declarations):
    return {option.name: NO_DEFAULT if option.required else option.default for option in declarations}


def defaults_of(function):
    parameters = inspect.signature(function).parameters.values()
    return {
        parameter.name: parameter.default
        for parameter in parameters
        if parameter.name != "self" and parameter.kind != parameter.VAR_KEYWORD
    }


def question_defaults(command):
    return declared_defaults(taken_by(command, QuestionOptions))


@pytest.mark.parametrize("command", ["select", "score", "group", "anv", "info"])
def test_a_method_takes_what_its_command_does(command):
    assert defaults_of(getattr(luem.Network, command)) == question_defaults(command)


def test_compare_takes_the_options_of_select():
    spelled_out = defaults_of(luem.Network.compare)
    passed_on = defaults_of(luem.Network.select)
    for name in ("algorithm", "cover", "assign", "backups", "forecast"):
        del passed_on[name]
    assert passed_on | spelled_out == question_defaults("compare")


def test_backtest_takes_what_its_command_does():
    assert defaults_of(luem.backtest) == question_defaults("backtest") | {"graph": NO_DEFAULT, "time": NO_DEFAULT}


def test_load_takes_every_option_for_reading_and_running():
    expected = declared_defaults([*READING, *declared_in(RunOptions)])
    del expected["config"]
    assert defaults_of(luem.load) == expected | {"graph": NO_DEFAULT, "spark": None}


def test_the_readers_have_a_field_for_each_reading_option():
    assert defaults_of(ReadOptions) == declared_defaults(READING)


def test_the_type_of_the_parameters_has_a_key_for_each_field_of_a_request():
    assert {field.name for field in fields(Request)} <= set(Parameters.__annotations__)


class Enough(Exception):
    """Ends a call once its keywords have been passed on."""


def test_every_keyword_of_load_is_passed_on_under_its_own_name(monkeypatch):
    passed = {}

    def last_taker(**keywords):
        passed.update(keywords)
        raise Enough

    monkeypatch.setattr(loading, "ReadOptions", passed.update)
    monkeypatch.setattr(loading, "RunOptions", last_taker)
    keywords = {name: object() for name in defaults_of(luem.load) if name != "graph"}
    with pytest.raises(Enough):
        luem.load("graph", **keywords)
    assert passed == keywords


@pytest.mark.parametrize("command", ["select", "score"])
def test_every_keyword_of_a_question_is_passed_on_under_its_own_name(command, monkeypatch):
    def last_taker(stages, request, people, **lists):
        passed.update(vars(request), people=people, **lists)
        raise Enough

    passed = {}
    triangle = luem.load([(1, 2), (2, 3), (3, 1)], engine="local")
    monkeypatch.setattr(Request, "__post_init__", lambda request: None)
    monkeypatch.setattr(network, "UserLists", last_taker)
    keywords = {name: object() for name in question_defaults(command)}
    with pytest.raises(Enough):
        getattr(triangle, command)(**keywords)
    assert {name: passed[name] for name in keywords} == keywords


def test_run_knows_every_command():
    with pytest.raises(luem.InputError) as refusal:
        luem.run("choose")
    offered = str(refusal.value).partition("Choose from: ")[2].rstrip(".").split(", ")
    assert set(offered) == set(PURPOSES)


def test_one_declaration_gives_a_flag_a_key_a_check_and_a_parameter(monkeypatch, tmp_path):
    @dataclass
    class HostOptions:
        max_hosts: int | None = declare(
            commands=("select",), kind=Kind.INTEGER, check=lambda value: whole_number("max hosts", value)
        )

    @dataclass
    class WiderRequest(HostOptions, Request):
        """A request with one more option."""

    sections = [*options.SECTIONS, Section(HostOptions, "hosts")]
    monkeypatch.setattr(options, "SECTIONS", sections)
    monkeypatch.setattr("luem_spark.cli.arguments.SECTIONS", sections)
    job = tmp_path / "job.toml"
    job.write_text("max-hosts = 4")
    question = ["select", "graph", "-k3", "-r1", "--config", str(job)]

    assert parse(question).max_hosts == 4
    assert parse([*question, "--max-hosts", "5"]).max_hosts == 5
    assert WiderRequest(k=3, r=1, b=1, max_hosts=5).parameters["max_hosts"] == 5
    assert WiderRequest(k=3, r=1, b=1).parameters == Request(k=3, r=1, b=1).parameters
    with pytest.raises(luem.InputError, match="max hosts must be a whole number"):
        WiderRequest(k=3, r=1, b=1, max_hosts=0)


def test_the_command_line_is_parsed_without_the_numerical_libraries():
    program = """
import sys
from luem_spark.cli.arguments import parse
parse(["select", "graph", "-k3", "-r1"])
assert not {"numpy", "pyarrow", "pyspark"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True)
