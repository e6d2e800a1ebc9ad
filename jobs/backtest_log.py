"""Replay a log, as a Spark job.

Usage: spark-submit [Spark's options] jobs/backtest_log.py [the arguments of `luem backtest`]
"""

import sys

from luem_spark.cli import run_program

if __name__ == "__main__":
    run_program(["backtest", *sys.argv[1:]])
