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
    from .api.commands import Output, run
    from .api.comparison import Comparison
    from .api.loading import load
    from .api.network import Network
    from .api.opening import open as open
    from .api.result import Result, Seed

__all__ = ["Comparison", "InputError", "Network", "Output", "Result", "Seed", "__version__", "load", "run"]
_HOMES = {"Comparison": "comparison", "Network": "network", "Result": "result", "Seed": "result", "load": "loading"}
_HOMES |= {"Output": "commands", "run": "commands", "open": "opening"}


def __getattr__(name: str) -> Any:
    # On demand, so that `luem --help` and Spark's workers import only what they use.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".api.{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "open"]
