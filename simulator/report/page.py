"""Putting the page together."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from simulator.report.charts import CHARTS
from simulator.report.digest import digest
from simulator.report.series import Timeline
from simulator.report.style import as_svg, styled
from simulator.results.results import Results


def render_report(results: Results) -> str:
    timeline = Timeline(results)
    with styled():
        charts = {title: as_svg(figure) for title, draw in CHARTS.items() if (figure := draw(timeline)) is not None}
    templates = Environment(loader=PackageLoader("simulator.report", ""), autoescape=True, undefined=StrictUndefined)
    return templates.get_template("page.html").render(summary=results.summary, digest=digest(results), charts=charts)
