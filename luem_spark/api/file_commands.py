"""The commands that load no graph: report, diff and generate. They start Spark only to reach another file system."""

import os
from collections.abc import Callable

from ..errors import printable
from ..pipeline.differences import differences
from ..pipeline.places import file_engine
from ..records import FORMAT, GeneratedRecord, LogSize, ReportRecord
from ..report import diffs
from ..storage import results
from ..storage.folders import REPORT, OutputFolder, output_file
from ..storage.stored import StoredMembers
from .generate import Recipe
from .invocation import Invocation, required
from .output import Output


def _report(invocation: Invocation) -> Output:
    folder = os.fspath(invocation.take_required("folder")).rstrip("/")
    from ..report.page import report_page  # No other command needs the code that draws.

    invocation.check_nothing_left()
    path = invocation.out or f"{folder}/{REPORT}"
    # The report in a result's own folder is always replaced, as it is made from that folder alone.
    overwrite = invocation.overwrite or not invocation.out

    engine = file_engine(invocation.running, folder, path)
    record, drawing = results.read_result(engine.files, folder)
    page = report_page(record, drawing, lambda result: StoredMembers(engine.files, folder, result))
    with output_file(engine, path, overwrite) as local_file:
        local_file.write_bytes(page.encode())
    return Output(ReportRecord(format=FORMAT, report=path), lambda: printable(path))


def _diff(invocation: Invocation) -> Output:
    old = os.fspath(invocation.take_required("old"))
    new = os.fspath(invocation.take_required("new"))
    invocation.check_nothing_left()
    out = invocation.out

    paths = [old, new, out] if out else [old, new]
    engine = file_engine(invocation.running, *paths)
    folder = None if out is None else OutputFolder(engine, out, "diff", invocation.overwrite)
    record, people = differences(engine.files, old, new)
    if folder:
        results.write_summary(folder, record, people=people)
    return Output(record, lambda: diffs.diff_text(record))


def _generate(invocation: Invocation) -> Output:
    invocation.check_names(Recipe, invocation.options)
    recipe = Recipe(**invocation.options)
    out = required("out", invocation.out)

    engine = file_engine(invocation.running, out)
    with output_file(engine, out, invocation.overwrite) as local_file:
        size = recipe.write(local_file, gzipped=out.endswith(".gz"))
    if recipe.records:
        log = LogSize(nodes=size["nodes"], records=recipe.records)
        text = f"{printable(out)}: a synthetic log of {recipe.records:,} records among {size['nodes']:,} people"
        return Output(GeneratedRecord(format=FORMAT, log=log, parameters=recipe.parameters), lambda: text)
    text = f"{printable(out)}: a synthetic graph of {size['nodes']:,} nodes and {size['edges']:,} edges"
    return Output(GeneratedRecord(format=FORMAT, graph=size, parameters=recipe.parameters), lambda: text)


FILE_COMMANDS: dict[str, Callable[[Invocation], Output]] = {"report": _report, "diff": _diff, "generate": _generate}
