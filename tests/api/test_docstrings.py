"""Every public function documents each of its parameters, and has an example that runs."""

import inspect
import re

import pytest

from .examples import FUNCTIONS, run_example

ON_SPARK = ("Result.to_spark", "Result.to_graphframe")  # The second runs with the GraphFrames tests.
DRAWING = ("Result.plot", "Comparison.plot", "run")  # Matplotlib makes these slow.
WITHOUT_SPARK = [
    pytest.param(name, marks=[pytest.mark.slow] if name in DRAWING else [])
    for name in FUNCTIONS
    if name not in ON_SPARK
]


@pytest.mark.parametrize("name", WITHOUT_SPARK)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_example(name)


def test_the_example_on_spark_runs(spark):
    run_example("Result.to_spark", spark=spark)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_parameter_is_documented(name):
    function = FUNCTIONS[name][1]
    listed = re.findall(r"^    ([a-z_, ]+): \S", inspect.getdoc(function), re.M)
    documented = {word for line in listed for word in line.split(", ")}
    assert documented == set(inspect.signature(function).parameters) - {"self"}
