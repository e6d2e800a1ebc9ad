"""The answer to `compare`: a view of its JSON record, which can be printed, plotted and saved."""

import copy
from typing import TYPE_CHECKING, Any

from ..engines.protocol import Engine
from ..formats.files import PathLike
from ..records import ComparisonRecord, Drawing
from ..report import summary
from ..storage.folders import OutputFolder
from ..storage.results import COMPARISON, comparison_columns, write_comparison

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure


class Comparison:
    """A row for each algorithm, k, r and b. It prints as a table.

    `Network.compare` and `open` make it.

    The methods' examples use this comparison:

    >>> import networkx, luem_spark as luem
    >>> network = luem.load(networkx.karate_club_graph(), engine="local")
    >>> comparison = network.compare(k=3, r=1, b=2, algorithms=["era", "coreness"])
    """

    def __init__(self, record: ComparisonRecord, drawing: Drawing, engine: Engine) -> None:
        self._record = record
        self._drawing = drawing  # It shows the groups of the record's featured result.
        self._engine = engine

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints: the rows, each with its list, and the best result of the last k and r.

        Example:
            >>> [seed["node"] for seed in comparison.to_dict()["rows"][0]["picks"]]
            [0, 32]
        """
        return copy.deepcopy(dict(self._record))

    def to_pandas(self) -> "pandas.DataFrame":
        """Return the rows as a DataFrame, with the columns of comparison.csv.

        Example:
            >>> comparison.to_pandas().set_index("algorithm").engaged.to_dict()
            {'era': 16, 'coreness': 14}
        """
        import pandas

        return pandas.DataFrame(self._record["rows"], columns=comparison_columns(self._record))

    def plot(self) -> "Figure":
        """Draw what each algorithm engages and how long it takes, in a Matplotlib figure. This needs the `plot` extra.

        Example:
            >>> comparison.plot().savefig("compared.png")
        """
        from ..report.comparisons import comparison_panels
        from ..report.panels import render

        return render(comparison_panels(self._record), titled=True)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the folder that `--out` writes: result.json and comparison.csv.

        Args:
            path: A new or empty folder.
            overwrite: Replace a comparison that was saved there before.

        Example:
            >>> import pandas
            >>> comparison.save("compared")
            >>> pandas.read_csv("compared/comparison.csv").algorithm.tolist()
            ['era', 'coreness']
        """
        folder = OutputFolder(self._engine, path, COMPARISON, overwrite)
        write_comparison(folder, self._record, self._drawing)

    def __repr__(self) -> str:
        return summary.comparison_text(self._record)

    def _repr_html_(self) -> str:
        return summary.comparison_html(self._record)
