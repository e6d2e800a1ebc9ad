"""Parse a graph once, into a folder, as a Spark job.

Usage: spark-submit [Spark's options] jobs/prepare_graph.py [the arguments of `luem prepare`]
"""

import sys

from luem_spark.cli import run_program

if __name__ == "__main__":
    run_program(["prepare", *sys.argv[1:]])
