"""Local User Engagement Maximization: pick the seed users who engage the most people.

    import luem_spark as luem
    result = luem.load("edges.csv").select(k=3, r=2, b=10)

The public interface is `open`, which `import *` must not put over the built-in one, and the names in `__all__`.
Every submodule is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from .errors import InputError
from .version import VERSION as __version__

if TYPE_CHECKING:
    from .api.backtest_result import Backtest
    from .api.backtesting import backtest
    from .api.commands import run
    from .api.comparison import Comparison
    from .api.loading import load
    from .api.network import Network
    from .api.opening import open as open
    from .api.output import Output
    from .api.result import Result, Seed

__all__ = [
    "Backtest",
    "Comparison",
    "InputError",
    "Network",
    "Output",
    "Result",
    "Seed",
    "__version__",
    "backtest",
    "load",
    "run",
]

# The module of api/ that defines each public name.
_MODULE_OF = {
    "Backtest": "backtest_result",
    "Comparison": "comparison",
    "Network": "network",
    "Output": "output",
    "Result": "result",
    "Seed": "result",
    "backtest": "backtesting",
    "load": "loading",
    "open": "opening",
    "run": "commands",
}


def __getattr__(name: str) -> Any:
    """Import a public name on first use, so that `luem --help` and Spark's workers load only what they need."""
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = importlib.import_module(f".api.{_MODULE_OF[name]}", __name__)
    return getattr(module, name)


def __dir__() -> list[str]:
    return [*__all__, "open"]
