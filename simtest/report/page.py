"""The HTML page, a result's figures one by one, and its display in a notebook."""

import base64
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import chain, islice
from pathlib import Path

import jinja2

from simtest.errors import InputError
from simtest.report import sections
from simtest.report.comparison import comparison_sections
from simtest.report.kit.canvas import ReportFigure
from simtest.report.kit.content import Section
from simtest.report.kit.printing import Picture, printed
from simtest.report.kit.style import house_style
from simtest.report.run.decision import decision_tables
from simtest.study.store.results import Results


def write_page(results: Sequence[Results], folder: Path) -> None:
    """Write report.html, which needs no other file, and figures/NAME.png. Several are compared."""
    if len(results) == 1:
        (one,) = results
        parts = sections.sections(one)
        heading = one.name, sections.KINDS[one.kind], one.record.get("description", "")
    else:
        parts = comparison_sections(results)
        heading = f"{len(results):,} results compared", "Comparison", ""
    images = _images(parts)
    if images:
        (folder / "figures").mkdir(exist_ok=True)
    for name, image in images.items():
        (folder / "figures" / f"{name}.png").write_bytes(image.png)
    title, kind, description = heading
    page = _template("page.html").render(
        title=title, kind=kind, description=description, sections=parts, images=images
    )
    # A file's name can hold bytes that are no text.
    (folder / "report.html").write_bytes(page.encode("utf-8", errors="replace"))


def draw_figure(results: Results, name: str | None) -> ReportFigure:
    """The figure that a report saves as figures/NAME.png; for None, its main one."""
    charts = {chart.name: chart for part in sections.sections(results) for chart in part.charts}
    if not charts:
        raise InputError(f"{results.name} has no figures: it holds no estimates.")
    if name is not None and name not in charts:
        raise InputError(f"{results.name} has no figure {name!r}. It has: {', '.join(charts)}.")
    main = next(chain(sections.charts(results), charts.values()))
    with house_style():
        figure = (main if name is None else charts[name]).draw()
        figure.hand_over()
    return figure


def notebook_html(results: Results) -> str:
    """The findings, the main figure and the main table, styled without touching the notebook."""
    found = sections.finding_section(results, f"{sections.KINDS[results.kind]}: {results.name}")
    tables = [*decision_tables(results), *found.tables] or list(islice(sections.tables(results), 1))
    part = replace(found, level=3, charts=list(islice(sections.charts(results), 1)), tables=tables)
    names = [chart.name for whole in sections.sections(results) for chart in whole.charts]
    return _template("notebook.html").render(
        part=part, images=_images([part]), figures=names, tables=list(results.tables)
    )


def _images(parts: Sequence[Section]) -> dict[str, Picture]:
    with house_style():
        return {chart.name: printed(chart.draw()) for part in parts for chart in part.charts}


@cache
def _template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("simtest.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode("ascii")
    environment.filters["signs"] = lambda text: text.replace("+/-", "\N{PLUS-MINUS SIGN}")
    return environment.get_template(name)
