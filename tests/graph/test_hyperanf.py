"""HyperANF against datasketch's HyperLogLog, fed each ball that NetworkX finds."""

import warnings

import networkx as nx
import pytest
from datasketch import HyperLogLog

import luem_spark as luem
from tests import oracle
from tests.support import load_in_parts


def sketch_of(nodes, precision):
    sketch = HyperLogLog(precision)
    for node in nodes:
        sketch.update(str(node).encode())
    return sketch


def check_against_datasketch(network, graph, radii, precision, step=1):
    """Compare the sketch and the estimate of every `step`-th node of the 2-core, at each radius."""
    core = nx.k_core(graph, 2)
    for r in radii:
        table = network.anv(2, r, precision=precision).set_index("node")
        assert list(table.index) == sorted(core)
        for node in sorted(core)[::step]:
            expected = sketch_of(nx.ego_graph(core, node, r), precision)
            assert network.sketch(node, 2, r, precision=precision) == expected
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                if not expected.reg.all():  # With no empty register, datasketch may divide by zero.
                    assert table.loc[node, f"anv_{r}"] == pytest.approx(expected.count())


@pytest.mark.parametrize("parts", [1, 2, 5])
@pytest.mark.parametrize(("seed", "precision"), [(0, 4), (1, 6), (2, 8), (3, 12)])
def test_registers_equal_datasketchs_after_every_hop(seed, precision, parts):
    graph = oracle.random_graph(seed, 60)
    if seed % 2:  # The lengths of these ids fall on both sides of the ends of SHA-1's chunks.
        graph = nx.relabel_nodes(graph, {node: f"é{node}".ljust(50 + 3 * at, "x") for at, node in enumerate(graph)})
    check_against_datasketch(load_in_parts(graph, parts), graph, [1, 2, 3, 30], precision)


@pytest.mark.parametrize("parts", [2, 3])
def test_registers_on_spark_equal_datasketchs(spark, parts):
    graph = nx.watts_strogatz_graph(200, 4, 0.2, parts)
    with load_in_parts(graph, parts, "spark") as network:
        check_against_datasketch(network, graph, [2 + parts], 7, step=45)


def test_a_full_sketch_has_a_finite_estimate():
    for nodes in range(30, 90):
        estimate = luem.load(nx.complete_graph(nodes), engine="local").anv(2, 1, precision=4).anv_1[0]
        assert nodes / 2.5 < estimate < nodes * 2.5


def test_a_node_outside_the_core_has_no_sketch():
    with pytest.raises(luem.InputError, match="not in the 2-core"):
        luem.load(nx.lollipop_graph(4, 1), engine="local").sketch(4, 2, 1)
