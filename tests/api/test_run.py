"""`luem.run`: what it takes, what it refuses before Spark starts, and how a comparison is timed."""

import time

import networkx as nx
import pytest

import luem_spark as luem
from luem_spark.selection import run
from tests import oracle
from tests.support import EXAMPLE

GRAPH = nx.karate_club_graph()


def test_run_takes_objects_and_paths_and_prints_like_the_command(tmp_path, luem_cli):
    output = luem.run("select", graph=GRAPH, k=3, r=1, b=2, exclude=[0], out=tmp_path / "o", engine="local")
    groups = {node: group for node, group in oracle.all_groups(GRAPH, 3, 1).items() if node != 0}
    assert [(seed["node"], seed["gain"]) for seed in output.to_dict()["seeds"]] == oracle.greedy(groups, 2)
    assert (tmp_path / "o" / "_SUCCESS").exists()
    asked = luem.run("group", graph=EXAMPLE, k=3, r=1, seed=682, engine="local")
    assert f"{asked}\n" == luem_cli("group", EXAMPLE, "-k3", "-r1", "--seed", 682)[1]


@pytest.mark.parametrize(
    ("command", "options", "cause"),
    [
        ("choose", {}, "Unknown command"),
        ("info", {}, "needs the option graph"),
        ("prepare", {"graph": EXAMPLE}, "needs the option out"),
        ("select", {"graph": EXAMPLE, "k": 3, "b": 1}, "missing a required argument: 'r'"),
        ("select", {"graph": EXAMPLE, "k": 3, "r": 1, "money": 1}, "unexpected keyword argument 'money'"),
        ("select", {"graph": EXAMPLE, "k": 3, "r": 1, "budget": 1}, "Name the column of prices with --cost"),
        ("select", {"graph": EXAMPLE, "k": 3, "r": 1, "b": 1, "value": "days"}, "Give that table with --people"),
        ("select", {"graph": EXAMPLE, "k": 3, "r": 1, "b": 1, "max_changes": 0}, "Give it with --previous"),
        ("select", {"graph": EXAMPLE, "k": 3, "r": 1, "b": 1, "people": EXAMPLE}, "Say which column"),
        ("compare", {"graph": EXAMPLE, "k": 3, "r": 1, "b": 1, "strikt": True}, "'strikt'"),
        ("compare", {"graph": EXAMPLE, "k": 3, "r": 1, "b": 1, "algorithm": "era"}, "'algorithm'"),
        ("compare", {"graph": EXAMPLE, "k": 3, "r": 1, "b": 1, "seeds": [1]}, "'seeds'"),
        ("report", {"folder": "x", "k": 3}, "'k'"),
        ("generate", {"out": "x"}, "'nodes'"),
    ],
)
def test_wrong_options_are_refused_before_spark_starts(command, options, cause):
    with pytest.raises(luem.InputError, match=cause):
        luem.run(command, master="no master", **options)


def test_a_comparison_does_not_charge_compiling_to_the_first_algorithm(monkeypatch):
    """The clock stands still, except that it jumps by an hour inside Numba's compiler."""
    from numba.core.compiler_lock import global_compiler_lock

    clock = [0.0]

    def compiling_first(function):
        def slowed(*arguments):
            with global_compiler_lock:
                clock[0] += 3600
            return function(*arguments)

        return slowed

    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])
    for name in ("greedy", "brief_lagrangian_bound"):
        monkeypatch.setattr(run, name, compiling_first(getattr(run, name)))
    network = luem.load(nx.random_regular_graph(4, 60, 0), engine="local")
    compared = network.compare(1, 1, [6, 12], algorithms=["era", "degree"]).to_dict()
    assert [row["seconds"] for row in compared["rows"]] == [0, 0, 0, 0]
    assert compared["seconds"]["total"] > compared["seconds"]["bound"] >= 3600
