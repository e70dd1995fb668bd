"""Putting the page together."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from simulator.report.analysis_charts import analysis_charts
from simulator.report.charts import CHARTS, learning_charts
from simulator.report.digest import digest
from simulator.report.series import Timeline
from simulator.report.style import as_svg, styled
from simulator.results.results import MARKET_COMMANDS, Results


def render_report(results: Results) -> str:
    with styled():
        if results.summary["command"] in MARKET_COMMANDS:
            timeline = Timeline(results)
            figures = {title: draw(timeline) for title, draw in CHARTS.items()} | dict(learning_charts(timeline))
        else:
            figures = dict(analysis_charts(results))
        charts = {title: as_svg(figure) for title, figure in figures.items() if figure is not None}
    templates = Environment(loader=PackageLoader("simulator.report", ""), autoescape=True, undefined=StrictUndefined)
    return templates.get_template("page.html").render(summary=results.summary, digest=digest(results), charts=charts)
