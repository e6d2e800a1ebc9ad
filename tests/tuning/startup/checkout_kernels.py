"""Lets an installed copy of the package use the kernels that this checkout has compiled already.

Numba keeps compiled code beside the source, so each copy would compile it again. Sharing is safe, because the package
stamps every entry with a hash of the kernels' sources. Name the class in NUMBA_CACHE_LOCATOR_CLASSES to use it.
"""

from pathlib import Path

from numba.core.caching import InTreeCacheLocator

CHECKOUT = Path(__file__).resolve().parents[3]


class Locator(InTreeCacheLocator):
    def get_cache_path(self) -> str:
        return str(CHECKOUT / "luem_spark" / "kernels" / "__pycache__")
