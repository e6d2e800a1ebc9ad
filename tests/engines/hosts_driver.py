"""A driver that stays on its test host and runs many commands in one Spark session. `hosts.py` talks to it.

It reads one line of JSON for each command, with the options of `luem.run`. It answers with a line for each log message
and each Spark job, and then one with the outcome. After each of the former it waits for a line, so that a test can act
at that very point.
"""

import json
import logging
import sys
import threading

import luem_spark as luem
from luem_spark.engines.spark.jobs import Jobs
from luem_spark.errors import exit_code
from luem_spark.pipeline import core

# A progress bar logs from a thread of its own. If two threads waited at once, one could read the other's line too.
ONE_AT_A_TIME = threading.Lock()


def say(**fields):
    print(json.dumps(fields), flush=True)


def say_and_wait(message, warning=False):
    with ONE_AT_A_TIME:
        say(log=message, warning=warning)
        sys.stdin.readline()


class Relay(logging.Handler):
    def emit(self, record):
        say_and_wait(record.getMessage(), warning=record.levelno >= logging.WARNING)


def announce_jobs():
    fetch = Jobs.fetch

    def announce_and_fetch(jobs, rows, purpose, input_name=""):
        say_and_wait(f"Job: {purpose}")
        return fetch(jobs, rows, purpose, input_name)

    Jobs.fetch = announce_and_fetch


def main():
    core.ONE_BLOCK_ARCS = 0  # A small partitioned core then stays in its blocks, as a large one does.
    announce_jobs()
    log = logging.getLogger("luem_spark")
    log.addHandler(Relay())
    log.setLevel(logging.INFO)
    for line in sys.stdin:
        options = json.loads(line)
        try:
            say(code=0, answer=luem.run(options.pop("command"), **options).to_dict())
        except Exception as error:
            say(code=exit_code(error), answer=str(error))


if __name__ == "__main__":
    main()
