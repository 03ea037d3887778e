"""The files that show an inference, in its folder."""

from __future__ import annotations

import csv
import io
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from iimjax.report.display import visible
from iimjax.report.figures.panels import saved_as
from iimjax.report.graph import require_extras
from iimjax.report.inference.estimates import (
    SHARE,
    SMALLEST_P,
    estimate_rows,
    is_conclusive,
    p_words,
)
from iimjax.report.inference.graph import to_demes
from iimjax.report.inference.page import figures, report_html
from iimjax.report.wording import number
from iimjax.support.errors import DataWarning, InputError
from iimjax.support.extras import require
from iimjax.support.files import check_writable, replacing
from iimjax.tables.formulas import marked

if TYPE_CHECKING:
    from iimjax.results import Inference

RESULT, REPORT = "result.json", "report.html"
FILES = (
    "estimates.tsv", "history.yaml", "history.pdf", "history.png", "fit.pdf", "fit.png",
    "left-out.bed", REPORT, RESULT,
)  # fmt: skip


def require_outputs() -> None:
    """Fail before any long work if the files could not be written for want of a library."""
    for module in ("matplotlib.figure", "jinja2", "demes"):
        require(module, "infer", "The folder that infer writes")


def write_outputs(result: Inference, folder: Path) -> None:
    """Write those of `FILES` that the result has, and remove the others.

    `RESULT` marks a finished run: while it is there, every other file belongs to it.
    """
    require_outputs()
    contents = _contents(result)  # before an earlier result is touched
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in FILES:
            check_writable(folder / name)
        for name in (RESULT, *(each for each in FILES if each not in contents)):
            (folder / name).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{error.filename}: cannot write here: {error.strerror}") from None
    for name in FILES:
        if name in contents:
            with replacing(folder / name) as stream:
                stream.write(contents[name])


def _contents(result: Inference) -> dict[str, bytes]:
    drawn = figures(result)
    texts = {REPORT: report_html(result, drawn), RESULT: result.to_json() + "\n"}
    if result.genome.left_out_windows:
        texts["left-out.bed"] = "".join(
            f"{marked(visible(x.chrom))}\t{x.start}\t{x.end}\t{marked(visible(x.reason))}\n"
            for x in result.genome.left_out_windows
        )
    if is_conclusive(result):
        texts["estimates.tsv"] = _estimates(result)
        try:
            texts["history.yaml"] = require_extras().dumps(to_demes(result))
        except InputError as error:  # the rest is worth having without it
            warnings.warn(f"history.yaml was not written: {error}", DataWarning, stacklevel=3)
    images = {f"{each.name}.png": each.png for each in drawn}
    images |= {f"{each.name}.pdf": saved_as(each.figure, "pdf") for each in drawn}
    return images | {name: text.encode() for name, text in texts.items()}


def _estimates(result: Inference) -> str:
    verdict, stream = result.verdict, io.StringIO()
    writer = csv.writer(stream, delimiter="\t", lineterminator="\n")
    writer.writerow(["name", "quantity", "unit", "estimate", "lower", "upper"])
    for row in estimate_rows(result):
        values = (row.estimate, row.low, row.high)
        cells = ["NA" if each is None else number(each).replace(",", "") for each in values]
        is_flow = row.unit == SHARE or row.name.startswith("m_")
        is_limit = is_flow and verdict.gene_flow == "not supported"
        label = visible(row.label) + ", if genes flowed steadily" * is_limit
        writer.writerow([row.name, label, row.unit, *cells])
    test = f"p-value of the test of gene flow ({verdict.gene_flow})"
    if verdict.p is not None and verdict.p < SMALLEST_P:
        test += f"; report it as {p_words(verdict.p)}"
    writer.writerow(["p", test, "probability", f"{verdict.p:.3g}", "NA", "NA"])
    return stream.getvalue()
