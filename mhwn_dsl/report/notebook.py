"""Plans and scenarios in a notebook: a few facts and pictures, with no script."""

from mhwn_dsl.io.diagnosis import check
from mhwn_dsl.network import Plan, Scenario
from mhwn_dsl.report.charts import schedule
from mhwn_dsl.report.facts import headline
from mhwn_dsl.report.maps import route_map
from mhwn_dsl.report.tables import decision_tables, stream_table
from mhwn_dsl.report.view import View
from mhwn_dsl.report.weak_spots import weak_spots
from mhwn_dsl.report.webpage import inline, render

# Drawing more would hold up a cell that only names the object.
MOST_NODES_DRAWN = 300


def plan_html(plan: Plan) -> str:
    """Return the HTML that shows a `plan` in a notebook."""
    view = View(plan)
    pictures = {}
    if len(view.network.nodes) <= MOST_NODES_DRAWN:
        pictures["Routes"] = inline(route_map(view.network, view.routes, backbone=view.backbone))
        pictures["Schedule"] = inline(schedule(view))
    weak = [table for table in weak_spots(view) if table.name in ("weakest", "losses")]
    tables = [*decision_tables(view), stream_table(view), *weak]
    return render("notebook.html", **headline(view), tables=tables, pictures=pictures)


def scenario_html(scenario: Scenario) -> str:
    """Return the HTML that shows a `scenario` in a notebook."""
    network = scenario.network
    pictures = {}
    if len(network.nodes) <= MOST_NODES_DRAWN:
        pictures["Network"] = inline(route_map(network, {}))
    title, *lines = check(scenario).lines
    nothing = {"settings": "", "facts": (), "caution": None, "other_rules": None, "faults": (), "tables": ()}
    return render("notebook.html", **nothing, title=title.rstrip("."), assumptions=lines, pictures=pictures)
