"""Compare algorithms, as a Spark job.

Usage: spark-submit [Spark's options] jobs/compare_algorithms.py [the arguments of `luem compare`]
"""

import sys

from luem_spark.cli import run_program

if __name__ == "__main__":
    run_program(["compare", *sys.argv[1:]])
