"""A program that is told to stop does end."""

import subprocess
import sys

import pytest

START = """
import os, signal, threading, time
from luem_spark.cli import signals
signal.signal(signal.SIGINT, signal.default_int_handler)
"""


def ran(script):
    return subprocess.run([sys.executable, "-c", START + script], capture_output=True, text=True, timeout=120)


@pytest.mark.parametrize("name", ["SIGTERM", "SIGINT"])
def test_an_interrupt_leaves_no_lock_held(name):
    done = ran(f"""
def work(condition):
    threading.Timer(0.01, os.kill, (os.getpid(), signal.{name})).start()
    while True:
        with condition:
            pass

held = 0
for _ in range(30):
    signals.Signals()
    try:
        work(threading.Condition(lock := threading.Lock()))
    except KeyboardInterrupt:
        held += lock.locked()
print(held)
""")
    assert done.stdout == "0\n"


def test_clearing_up_that_hangs_is_given_up():
    done = ran("""
signals.CLEARING_UP_SECONDS = 0.2
signals.Signals()
try:
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(600)
finally:
    time.sleep(600)
""")
    assert done.returncode == 1 and "gave up clearing up" in done.stderr
