"""The answer to `backtest`: a view of its JSON record, which can be printed, plotted and saved."""

import copy
from typing import TYPE_CHECKING, Any

from ..engines.protocol import Engine
from ..formats.files import PathLike
from ..records import BacktestRecord
from ..report import backtests
from ..storage.folders import OutputFolder
from ..storage.results import BACKTEST, BACKTEST_COLUMNS, SUMMARY_COLUMNS, write_backtest

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure


class Backtest:
    """How each way of choosing would have done. It prints as a table for each k, r and b, with its findings.

    `backtest` and `open` make it.

    The methods' examples use this backtest:

    >>> import luem_spark as luem
    >>> made = luem.run("generate", nodes=300, records=6000, out="events.tsv", overwrite=True)
    >>> tested = luem.backtest("events.tsv", time="time", period="60d", periods=3, k=2, r=1, b=10, engine="local")
    """

    def __init__(self, record: BacktestRecord, engine: Engine) -> None:
        self._record = record
        self._engine = engine

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints: the summary, the findings, and the rows, each with its seeds.

        Example:
            >>> len(tested.to_dict()["rows"][0]["seeds"])
            10
        """
        return copy.deepcopy(dict(self._record))

    def to_pandas(self) -> "pandas.DataFrame":
        """Return a row for each setting, method and cutoff: k, r, b, method, cutoff, engaged and core_nodes.

        Example:
            >>> tested.to_pandas().pivot(index="cutoff", columns="method", values="engaged").shape
            (3, 7)
        """
        import pandas

        return pandas.DataFrame(self._record["rows"], columns=BACKTEST_COLUMNS)

    def summary(self) -> "pandas.DataFrame":
        """Return a row for each setting and method, with the columns of summary.csv.

        They say how many people the method engaged, how that differs from most-friends, whether the difference is
        more than noise, and how much its list changed from period to period.

        Example:
            >>> tested.summary().set_index("method").verdict["most-friends"]
            'equal'
        """
        import pandas

        return pandas.DataFrame(self._record["summary"], columns=SUMMARY_COLUMNS)

    def plot(self) -> "Figure":
        """Draw each method beside most-friends, and by period, in a Matplotlib figure. This needs the `plot` extra.

        Example:
            >>> tested.plot().savefig("backtest.png")
        """
        from ..report.backtest_figures import backtest_panels
        from ..report.panels import render

        return render(backtest_panels(self._record), titled=True)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the folder that `--out` writes: result.json, backtest.csv and summary.csv.

        Args:
            path: A new or empty folder.
            overwrite: Replace a backtest that was saved there before.

        Example:
            >>> tested.save("tested")
            >>> luem.open("tested").to_dict() == tested.to_dict()
            True
        """
        write_backtest(OutputFolder(self._engine, path, BACKTEST, overwrite), self._record)

    def __repr__(self) -> str:
        return backtests.backtest_text(self._record)

    def _repr_html_(self) -> str:
        return backtests.backtest_html(self._record)
