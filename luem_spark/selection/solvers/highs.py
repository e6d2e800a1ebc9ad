"""SciPy's mixed integer solver, HiGHS, in a process of its own.

HiGHS never returns to Python while it searches, so no signal handler could run, and it may print to stdout whatever
its options say. A child process can be killed at once, and its output can be dropped.
"""

import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from scipy.optimize import OptimizeResult

# The child needs only SciPy, and finds it where its parent did. On Linux, prctl(PR_SET_PDEATHSIG, SIGKILL) makes it
# end with a parent that is killed. Elsewhere the solver's time limit ends it.
_CHILD = """
import sys
answer, parent = sys.argv[1:3]
sys.path[:] = sys.argv[3:]
import ctypes, os, pickle
if sys.platform == "linux":
    ctypes.CDLL(None).prctl(1, 9)
    if os.getppid() != int(parent):
        sys.exit()
from scipy.optimize import milp
solution = milp(**pickle.load(sys.stdin.buffer))
with open(answer, "wb") as file:
    pickle.dump(solution, file)
"""


class SolverFailed(Exception):
    """The solver has given no answer. The message says why, in a few words."""


def milp(**problem: Any) -> OptimizeResult:
    """`scipy.optimize.milp`. An interrupt kills the solver, and is then raised as usual."""
    with tempfile.TemporaryDirectory(prefix="luem-") as folder:
        answer = Path(folder, "answer")
        command = [sys.executable, "-c", _CHILD, str(answer), str(os.getpid()), *map(str, sys.path)]
        try:
            child = subprocess.run(command, input=pickle.dumps(problem), capture_output=True, check=False)
        except OSError as error:
            raise SolverFailed(error) from None
        if child.returncode < 0:
            raise SolverFailed(f"signal {-child.returncode} killed it, perhaps for lack of memory")
        if child.returncode:
            last_line = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise SolverFailed(last_line or f"exit code {child.returncode}")
        return pickle.loads(answer.read_bytes())
