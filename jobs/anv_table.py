"""Estimate every node's ball sizes, as a Spark job.

Usage: spark-submit [Spark's options] jobs/anv_table.py [the arguments of `luem anv`]
"""

import sys

from luem_spark.cli import run_program

if __name__ == "__main__":
    run_program(["anv", *sys.argv[1:]])
