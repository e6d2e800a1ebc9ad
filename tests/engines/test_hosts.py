"""A driver and three workers that share no disk but /media. Run with: scripts/test -m hosts

The worker w1 has two slots, and w3 runs as in a pod. The tests share a session, and the last ones break its hosts
one by one. Each answer must be that of the local engine.
"""

import re
import shutil

import pytest

import luem_spark as luem
from luem_spark.api.generate import Recipe
from tests.engines.deployment import QUICK_COMPILER
from tests.engines.hosts import Hosts, why_not_here
from tests.support import ROOT, edges_of

pytestmark = pytest.mark.hosts
FRIENDS = "/media/friends.txt"
QUESTION = {"graph": FRIENDS, "k": 3, "r": 2, "b": 2}
DENSE = "/media/dense.txt"
DENSE_NODES = 20_000
DENSE_EDGES = 2_000_000
CORE_BYTES = 8 * DENSE_EDGES
WORKERS = ("w2", "w3", "w1")


@pytest.fixture(scope="module")
def hosts(tmp_path_factory):
    reason = why_not_here()
    if reason:
        pytest.skip(reason)
    hosts = Hosts(tmp_path_factory.mktemp("hosts"))
    try:
        hosts.manage("start")
        hosts.manage("add", "w1", "--slots=2", "--disk=300m")
        hosts.manage("add", "w2", "--disk=300m")
        hosts.manage("add", "w3", "--disk=300m", "--pod", **QUICK_COMPILER)  # It can write no cache of kernels.
        for name in ("friends.txt", "people.csv", "messages.tsv"):
            shutil.copy(ROOT / "examples" / name, hosts.path(f"/media/{name}"))
        Recipe(DENSE_NODES, DENSE_EDGES).write(hosts.path(DENSE), gzipped=False)
        yield hosts
    finally:
        hosts.stop()


def select(hosts, at=None, then=None, like=None, **options):
    """Select on the hosts, and check the answer. The local engine reads the graph `like`, if that is given."""
    outcome = hosts.run("select", at, then, **options)
    assert outcome.code == 0, outcome.answer
    here = {name: hosts.path(value) if name in ("graph", "people") else value for name, value in options.items()}
    here |= {"graph": hosts.path(like or options["graph"]), "work_dir": None, "out": None}
    expected = luem.run("select", **here, engine="local").to_dict()
    for key in ("seeds", "engaged", "core", "value", "cost", "segments", "forecast"):
        assert outcome.answer.get(key) == expected.get(key)
    return outcome


def test_a_campaign(hosts):
    plan = {"people": "/media/people.csv", "value": "spend", "cost": "fee", "segment": "region", "budget": 150}
    outcome = select(hosts, graph=FRIENDS, k=3, r=2, **plan, backups=True, out="/media/campaign")
    assert len(outcome.answer["seeds"]) > 1 and outcome.answer["segments"]
    assert luem.open(hosts.path("/media/campaign")).members().node.nunique() == outcome.answer["engaged"]


def test_a_forecast(hosts):
    outcome = select(hosts, graph="/media/messages.tsv", time="time", forecast="8w", k=2, r=1, b=5)
    assert outcome.answer["forecast"]


def test_executors_store_the_blocks_of_a_prepared_graph_as_the_drivers_own_files(hosts):
    outcome = hosts.run("prepare", graph=DENSE, out="/media/prepared")
    assert (outcome.code, outcome.warnings) == (0, "")
    assert outcome.traffic["driver"]["received"] < CORE_BYTES / 4
    prepared = hosts.path("/media/prepared")
    files = [path.stat() for path in prepared.rglob("*") if path.is_file()]
    assert len({(file.st_uid, file.st_mode) for file in files}) == 1
    stored, read = (luem.load(path, engine="local") for path in (prepared, hosts.path(DENSE)))
    assert stored.anv(1, 1).equals(read.anv(1, 1))


def test_a_host_with_two_slots_receives_the_core_once(hosts):
    """It makes about half of the core itself, so a copy for each slot would bring it a whole core's bytes."""
    luem.load(hosts.path(DENSE), engine="local").prepare(hosts.path("/media/prepared"), overwrite=True)
    outcome = select(hosts, graph="/media/prepared", k=3, r=1, b=1, placement="replicated")
    assert CORE_BYTES / 8 < outcome.traffic["w1"]["received"] < CORE_BYTES
    assert outcome.traffic["driver"]["sent"] < CORE_BYTES / 4


def test_registers_and_frontiers_go_from_host_to_host(hosts):
    precision = 10
    table_bytes = DENSE_NODES << precision
    outcome = select(hosts, graph=DENSE, k=3, r=2, b=1, algorithm="fca", precision=precision, placement="partitioned")
    assert outcome.traffic["driver"]["sent"] < table_bytes / 2  # As a funnel, it would send one to each host.


def test_a_copy_of_the_input_that_differs_is_named(hosts):
    own = "/srv/friends.txt"
    edges = hosts.path(FRIENDS).read_text()
    for host in ("driver", "w1", "w2", "w3"):
        hosts.path(own, host).write_text(edges)
    assert hosts.run("info", graph=own).code == 0

    hosts.path(own, "w2").write_text(edges.replace("7", "8"))
    outcome = hosts.run("info", graph=own)
    assert outcome.code == 2 and "on the host w2 is not the one" in outcome.answer

    hosts.path(own, "w2").unlink()
    outcome = hosts.run("info", graph=own)
    assert outcome.code == 2 and f"Cannot read {own} on the host w2" in outcome.answer


def test_a_work_folder_on_the_drivers_disk_works_every_time(hosts):
    for _ in range(2):
        outcome = select(hosts, **QUESTION, work_dir="/srv/work")
        assert "w1, w2, w3 do not see --work-dir" in outcome.warnings
    assert "2 rounds are already done" in outcome.log


def test_a_graph_that_is_prepared_on_the_drivers_disk_can_be_used(hosts):
    outcome = hosts.run("prepare", graph=FRIENDS, out="/srv/prepared")
    assert outcome.code == 0 and "do not see --out" in outcome.log.partition("Loaded")[0]
    assert not hosts.path("/srv/prepared", "w1").exists()
    assert edges_of(luem.load(hosts.path("/srv/prepared"), engine="local")) == edges_of(
        luem.load(hosts.path(FRIENDS), engine="local")
    )
    assert "the driver sends it" in select(hosts, **QUESTION | {"graph": "/srv/prepared"}).warnings


def test_a_part_of_the_core_that_its_host_has_no_room_to_send_is_made_again(hosts):
    """Spark chooses where the parts are made, and may leave out a host that is slow to offer its slot."""
    makers = []

    def fill_the_disk_of_a_maker():
        makers.extend(host for host in WORKERS if hosts.manage("run", host, "find", "/srv/spark", "-name", "*copy"))
        hosts.fill_disk(makers[0])

    select(hosts, graph=DENSE, k=3, r=1, b=1, at="Job: send the core", then=fill_the_disk_of_a_maker)
    hosts.free_disk(makers[0])
    hosts.end_session()


def test_a_full_disk_is_worked_round(hosts):
    outcome = select(hosts, **QUESTION, at="Loaded", then=lambda: hosts.fill_disk("w2"))
    assert outcome.answer["parameters"]["placement"] == "replicated"


def test_a_lost_host_costs_only_time(hosts):
    """It goes with rows of a table that no other host has yet."""
    question = QUESTION | {"b": 1, "algorithm": "fca", "placement": "partitioned"}
    select(hosts, **question, at="HyperANF: hop 1", then=lambda: hosts.manage("crash", "w3"))


def test_without_any_host_that_has_room_a_scheduler_should_try_again(hosts):
    hosts.fill_disk("w1")
    outcome = hosts.run("select", **QUESTION)
    assert outcome.code == 1 and re.search(r"scratch disk on (the host )?w[12]", outcome.answer)
