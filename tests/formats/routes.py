"""Which cases of a test go through Spark.

Parsing is the same code on every route, so every case is read on the local one. A case goes through Spark as well only
if it meets other code there, because each such case starts several jobs, and CI runs it on three kinds of session.

- On the "spark" route the file is on the local disk, and tasks open it just as the local engine does. What differs is
  that Hadoop lists it, and that dialects, edges and errors are pickled on their way to and from executors.
- On the "hadoop" route Spark's own readers fetch the file: as lines, as typed columns, or whole. Which of them is used
  depends on its name, compression, encoding and column types; see `SparkEngine.read_files`.
"""

import pytest


def on_routes(*routes):
    """Runs a test on these routes only, in place of all that the `route` fixture has."""
    params = [pytest.param(route, marks=_marks(route)) for route in routes]
    return pytest.mark.parametrize("route", params, indirect=True)


def cases_by_route(argument, local, spark=(), hadoop=()):
    """Parametrizes a test's `argument` and its `route` together, with a list of cases for each route."""
    cases = {"local": local, "spark": spark, "hadoop": hadoop}
    params = [pytest.param(route, case, marks=_marks(route)) for route in cases for case in cases[route]]
    return pytest.mark.parametrize(("route", argument), params, indirect=["route"])


def _marks(route):
    return [] if route == "local" else [pytest.mark.spark]
