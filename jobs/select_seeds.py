"""Pick seeds, as a Spark job.

Usage: spark-submit [Spark's options] jobs/select_seeds.py [the arguments of `luem select`]
"""

import sys

from luem_spark.cli import run_program

if __name__ == "__main__":
    run_program(["select", *sys.argv[1:]])
