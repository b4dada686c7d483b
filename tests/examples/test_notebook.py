"""The example notebook, in a real kernel."""

from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOK = Path(__file__).parents[2] / "examples" / "workbench.ipynb"
PROGRESS = """
from mhwn_dsl.solving import notebook
notebook.QUIET_SECONDS = 0
multicast.solve(site)
"""


@pytest.mark.slow
def test_the_notebook_goes_from_an_error_to_a_table_and_a_plot(installed, tmp_path):
    installed("scip")
    notebook = nbformat.read(NOTEBOOK, 4)
    notebook.cells.append(nbformat.v4.new_code_cell(PROGRESS))
    shown = []
    client = NotebookClient(notebook, timeout=240, resources={"metadata": {"path": tmp_path}})
    process = client.process_message
    client.process_message = lambda message, *rest: (shown.append(str(message["content"])), process(message, *rest))[1]
    client.execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert any("ruled out by the block carrier_sense" in output.get("text", "") for output in outputs)
    assert any("scip" in output.get("data", {}).get("text/html", "") for output in outputs)
    assert sum("image/png" in output.get("data", {}) for output in outputs) >= 2
    assert not [output.text for output in outputs if output.get("name") == "stderr"]
    assert any("round " in message and "gap" in message for message in shown)
