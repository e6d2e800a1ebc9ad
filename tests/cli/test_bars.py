"""Progress on a terminal and in a log, and how it is turned off."""

import io
import logging
import re
import sys
import time

import pytest

import luem_spark as luem
from luem_spark import bars
from luem_spark.cli.terminal import progress_on_stderr
from luem_spark.options.running import RunOptions
from luem_spark.pipeline.opening import start_engine
from luem_spark.progress import Stopwatch, log
from tests.support import EXAMPLE, QUESTION


class Terminal(io.StringIO):
    """Stands in for stderr, and claims to be a terminal."""

    def isatty(self):
        return True


@pytest.fixture(autouse=True)
def at_once(monkeypatch):
    for name in ("DELAY", "TICK", "LOG_SECONDS"):
        monkeypatch.setattr(bars, name, 0.005)


def wait_until(condition):
    end = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.005)


def test_a_terminal_gets_a_bar_with_an_estimate_and_is_left_clean(monkeypatch):
    screen = Terminal()
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setenv("COLUMNS", "80")
    with bars.shown("Choosing", 2000, "seeds") as bar:
        bar.done = 500
        bar.note = "7 engaged"
        wait_until(lambda: "7 engaged" in screen.getvalue())
    line = r"Choosing: \|\S+ +\| 500 of 2,000 seeds, \d\d:\d\d gone, \d\d:\d\d left, 7 engaged"
    assert re.search(line, screen.getvalue()) and screen.getvalue().endswith(bars.ERASE)


def test_on_a_terminal_progress_is_erased_and_a_warning_stays(monkeypatch):
    screen = Terminal()
    monkeypatch.setattr(sys, "stderr", screen)
    with progress_on_stderr(quiet=False):
        log.info("Reading")
        log.warning("Mind this")
    _, progress, warning, last = screen.getvalue().split(bars.ERASE)
    assert progress.endswith(" s  Reading")
    assert (warning, last) == ("Mind this\n", "")


def test_a_log_gets_plain_lines_and_only_when_something_has_changed(caplog):
    caplog.set_level(logging.INFO, "luem_spark")
    with bars.shown("Peeling", 9, "nodes") as bar:
        for done in (1, 2):
            bar.done = done
            wait_until(lambda: len(caplog.messages) >= bar.done)
            time.sleep(0.05)
    assert [message.split(",")[0] for message in caplog.messages] == ["Peeling: 1 of 9 nodes", "Peeling: 2 of 9 nodes"]


def test_each_long_stage_has_a_bar_that_moves_unless_the_run_is_quiet(luem_cli, monkeypatch):
    seen = {}
    monkeypatch.setattr(bars, "_keep_showing", lambda bar, *_: seen.update({bar.name: bar}))
    luem_cli("select", EXAMPLE, *QUESTION, "--refine", "--quiet")
    assert not seen
    err = luem_cli("select", EXAMPLE, *QUESTION, "--refine")[2]
    for name in ("Reading", "Building the graph", "Peeling", "Choosing"):
        seen[name].look()
        assert seen[name].done == seen[name].total > 0
    assert seen["Refining"].done and seen["Choosing"].total == 5
    said = [line.split(" ", 1)[1] for line in err.splitlines()]
    assert len(set(said)) == len(said)


def test_the_estimate_follows_the_later_pace(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(bars.time, "monotonic", lambda: clock[0])
    bar = bars.Bar("Choosing", 101, "seeds")
    for seconds, done in [(40, 1), (60, 21), (80, 41)]:
        clock[0] = seconds
        bar.done = done
        bar.look()
    assert "01:20 gone, 01:00 left" in bar.meter(None, "")


def test_a_bar_follows_the_tasks_on_spark(spark, caplog, tmp_path):
    def wait_for_the_bar(item):
        end = time.monotonic() + 30
        while item and not (tmp_path / "seen").exists() and time.monotonic() < end:
            time.sleep(0.01)

    class Signal(logging.Filter):
        """Lets the waiting task go on, once the bar has been logged."""

        def filter(self, record):
            (tmp_path / "seen").touch()
            return True

    caplog.set_level(logging.INFO, "luem_spark")
    signal = Signal()
    caplog.handler.addFilter(signal)
    with bars.shown("Reading"):
        start_engine(RunOptions(), Stopwatch()).scatter([0, 1]).collect(wait_for_the_bar)
    caplog.handler.removeFilter(signal)
    assert caplog.messages[0].startswith("Reading: 1 of 2 tasks")


def test_a_quiet_network_shows_no_progress_and_others_still_do(monkeypatch, caplog):
    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setattr(bars, "_keep_showing", lambda bar, *_: drawn.append(bar.name))
    caplog.set_level(logging.INFO, "luem_spark")
    drawn = []
    luem.load(EXAMPLE, engine="local", quiet=True).select(3, 2, 2).members()
    luem.run("select", graph=EXAMPLE, k=3, r=2, b=2, engine="local", quiet=True)
    assert (drawn, caplog.messages) == ([], [])
    luem.load(EXAMPLE, engine="local").select(3, 2, 2)
    assert "Choosing" in drawn and "Round 1" in caplog.text
