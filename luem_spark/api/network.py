"""A loaded graph, and the questions that it answers."""

import copy
import weakref
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from ..errors import InputError, excerpt
from ..graph.hyperanf import default_precision
from ..graph.ids import NodeId
from ..graph.peeling import core_sizes
from ..groups.seg import Rule
from ..pipeline.ingest import Loaded
from ..pipeline.question import NOBODY, Question, UserLists, unknown_node
from ..pipeline.stages import Stages
from ..progress import Stopwatch
from ..selection.request import Request
from ..storage.folders import FORMAT, OutputFolder
from .comparison import DEFAULT_ALGORITHMS, Comparison, compare, grid
from .result import Result

if TYPE_CHECKING:
    import datasketch
    import pandas


class Network:
    """Made by `load`. It keeps the cleaned graph and its latest cores until it is closed or no longer referred to."""

    def __init__(self, loaded: Loaded, stages: Stages, watch: Stopwatch) -> None:
        self._loaded, self._stages, self._watch = loaded, stages, watch
        self._close = weakref.finalize(self, stages.close)
        self._close.atexit = False  # the JVM may be gone by then, and it removes its own files

    def select(
        self,
        k: int,
        r: int,
        b: int | None = None,
        *,
        algorithm: str = "era",
        strict: bool = False,
        cover: float | None = None,
        shortlist: int = 256,
        precision: int | None = None,
        tolerance: float = 0.0,
        time_limit: float | None = None,
        refine: bool = False,
        random_seed: int = 0,
        audience: Any = None,
        eligible: Any = None,
        exclude: Any = None,
        keep: Any = None,
    ) -> Result:
        """Pick b seeds who engage the most people within r hops who each keep k friends there.

        The other arguments are the flags of `luem select`. Lists of users are paths, lists or DataFrames.

        >>> import networkx, luem_spark as luem
        >>> luem.load(networkx.karate_club_graph(), engine="local").select(k=3, r=1, b=2).engaged
        16
        """
        request = Request(
            k, r, b, cover, algorithm, strict, shortlist, precision, tolerance, time_limit, refine, random_seed
        )
        lists = UserLists(self._stages, audience=audience, eligible=eligible, exclude=exclude, keep=keep)
        return self._ask(request, lists).select()

    def score(self, seeds: Any, k: int, r: int, *, strict: bool = False, audience: Any = None) -> Result:
        """What the given seeds engage, with gains in the given order."""
        return self._ask(
            Request(k, r, 1, strict=strict), UserLists(self._stages, seeds=seeds, audience=audience)
        ).score()

    def compare(self, k: Any, r: Any, b: Any, *, algorithms: Any = DEFAULT_ALGORITHMS, **options: Any) -> Comparison:
        """Every algorithm at every k, r and b, each one value or several. `options` are those of `select`."""
        lists = {name: options.pop(name, None) for name in ("audience", "eligible", "exclude", "keep")}
        series, users = grid(algorithms, k, r, b, **options), UserLists(self._stages, **lists)
        return compare(series, lambda request: self._ask(request, users), self._stages.engine)

    def group(self, seed: NodeId, k: int, r: int, *, strict: bool = False) -> "pandas.DataFrame":
        """One node's group: node and hops, nearest first. Empty if it has none."""
        request = Request(k, r, 1, strict=strict)
        node, core = self._find(seed), self._stages.core(request.k)
        (at,) = core.numbers(node)
        members, hops = NOBODY if at < 0 else core.groups(Rule(request.k, request.r, request.strict)).group(at)
        order = np.lexsort((members, hops))
        return pa.table({"node": core.graph.ids.column(members[order]), "hops": hops[order]}).to_pandas()

    def info(self) -> dict[str, Any]:
        """Counts, what was detected in the input, and the core's size for each k."""
        loaded = self._loaded
        cores = core_sizes(loaded.graph, self._stages.core_numbers)
        degree = {"max": int(loaded.graph.degree.max()), "mean": round(float(loaded.graph.degree.mean()), 2)}
        about = {"graph": loaded.counts, "degree": degree, "cores": cores, "input": loaded.input, "notes": loaded.notes}
        return copy.deepcopy({"format": FORMAT, **about})

    def anv(self, k: int, r: int, *, precision: int | None = None) -> "pandas.DataFrame":
        """HyperANF's estimate of how many nodes of the k-core lie within 1..r hops: node, anv_1, ..., anv_r."""
        request = Request(k, r, 1, precision=precision)
        core = self._stages.core(request.k)
        rows = self._stages.anv(request.k, request.r, request.precision or default_precision(len(core.nodes)))
        columns = {f"anv_{hops}": row for hops, row in enumerate(rows, 1)}
        return pa.table({"node": core.graph.ids.column(), **columns}).to_pandas()

    def sketch(self, node: NodeId, k: int, r: int, *, precision: int | None = None) -> "datasketch.HyperLogLog":
        """The sketch of a node's r-hop ball in the k-core, as if it had been fed each id's UTF-8 text."""
        from datasketch import HyperLogLog

        request = Request(k, r, 1, precision=precision)
        found, core = self._find(node), self._stages.core(request.k)
        (at,) = core.numbers(found)
        if at < 0:
            raise InputError(f"{excerpt(node)} is not in the {k}-core, so it has no sketch. Lower k.")
        sketches = core.sketches(request.r, request.precision or default_precision(len(core.nodes)))
        return HyperLogLog(reg=sketches.registers(int(at)))

    def prepare(self, path: Any, *, overwrite: bool = False) -> None:
        """Store the cleaned graph in a folder, which `load` then reads without parsing."""
        from ..storage.prepared import KIND, write_prepared

        self._stages.check_open()
        write_prepared(self._loaded, OutputFolder(self._stages.engine, path, KIND, overwrite))

    def close(self) -> None:
        """Free cached blocks and scratch files. The Spark session is left running."""
        self._close()

    def __enter__(self) -> "Network":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        counts = self._loaded.counts
        return f"<Network of {counts['nodes']:,} nodes and {counts['edges']:,} edges, on {self._stages.engine.name}>"

    def _ask(self, request: Request, lists: UserLists) -> Question:
        watch, self._watch = self._watch, Stopwatch()  # only the first answer has paid for loading
        return Question(self, self._loaded, self._stages, request, lists, watch)

    def _find(self, node: NodeId) -> np.ndarray:
        found = self._loaded.graph.ids.find([node])
        if found[0] < 0:
            raise unknown_node(node, self._stages)
        return found
