"""What the manual says of the code is so."""

import importlib
import re
import runpy
from importlib.metadata import version
from pathlib import Path

import pytest

import mhwn_dsl as mhwn
import mhwn_models
from mhwn_dsl.catalogue import model_names
from mhwn_dsl.io import disk, document, plan_schema, yaml_text
from mhwn_dsl.network import arrays, entries, radio
from mhwn_dsl.network.presets import PRESETS

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
FORMULATIONS = "../examples/studies/formulations.md"


def read(page, section=None):
    text = (DOCS / page).read_text("utf-8")
    return re.split(r"\n#+ ", text.split(f"# {section}\n")[1])[0] if section else text


def rows(text):
    """The cells of every table, without the headings."""
    lines = re.findall(r"^\|(?!---)(.*)\|\n(?!\|---)", text, re.MULTILINE)
    return [[cell.strip() for cell in re.split(r"(?<!\\)\|", line)] for line in lines]


def code(text):
    return re.findall(r"`([^`\n]+)`", text)


def words(text):
    return {word for span in code(text) for word in re.findall(r"[\w.-]+", span)}


@pytest.mark.parametrize("script", ["formulations/make.py", "reference.py"])
def test_the_generated_pages_are_current(script):
    pages = runpy.run_path(str(DOCS / script))["pages"]()
    assert pages
    if f"typer=={version('typer')}\n" not in (ROOT / "constraints.txt").read_text():
        pages.pop("cli.md", None)  # other releases word the help differently
    stale = [name for name, text in pages.items() if read(Path(script).with_name(name)) != text]
    assert stale == [], f"run `make pages`, or python docs/{script}"


def test_a_docstrings_sections_become_lists_and_code():
    doc = """Add up.

    Args:
        *terms: At most
            three: no_more.

    Returns:
        The sum: a number.

    Raises:
        InputError: There are none.

    Example:
        >>> add(1, 2)
        3

    The rest.
    """
    assert runpy.run_path(str(DOCS / "reference.py"))["docstring"](doc).split("\n\n") == [
        "Add up.",
        "*Arguments:*",
        r"- `*terms`: At most three: no\_more.",
        "*Returns:* The sum: a number.",
        "*Raises:*",
        "- `InputError`: There are none.",
        "*Example:*",
        "```pycon\n>>> add(1, 2)\n3\n```",
        "The rest.",
    ]


RENAMED = """
__all__ = ["Pool", "Rack"]
_RELEASED_ALIASES = ["Rack"]

class ReleasedPool:
    rack = None
    def fetch(self): ...

class Pool(ReleasedPool):
    size: int
    def get(self): ...

Rack = Pool
"""


def test_the_reference_leaves_out_earlier_names(tmp_path, monkeypatch):
    (tmp_path / "mhwn_renamed.py").write_text(RENAMED)
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module("mhwn_renamed")
    reference = runpy.run_path(str(DOCS / "reference.py"))
    text = "\n".join(reference["entries"](module, reference["public_names"](module), []))
    assert (re.findall("### (.*)", text), code(text)) == (["Pool"], ["size", "get()"])


@pytest.mark.parametrize("name", sorted({mhwn.find_model(name).name for name in model_names()}))
def test_the_table_of_models_links_to_the_options_and_the_maths_of_each(name):
    assert f"(cli.md#options-of-{name})" in read("models.md")
    assert f"(formulations/{name}.md)" in read("models.md")


def test_no_formula_stands_on_two_pages_of_maths():
    blocks = [
        block
        for page in DOCS.glob("formulations/*.md")
        for block in page.read_text("utf-8").split("\n## ")
        if "```math" in block
    ]
    assert len(set(blocks)) == len(blocks) > 20


@pytest.mark.parametrize("model", [mhwn_models.delay, mhwn_models.channels], ids=lambda model: model.name)
def test_the_blocks_that_the_language_page_calls_fixed_are_refused(model):
    frame = mhwn_models.multicast.solve(mhwn.generate("line", 3), routing="fixed")
    for name in {block.name for block in model.frame_blocks} - {"objective", "deadlines"}:
        with pytest.raises(mhwn.BlockError, match="cannot be changed"):
            model.without_blocks(name).solve(frame)


def test_the_table_of_the_papers_names_real_models_options_and_blocks():
    named = set()
    for formulation, commands, blocks, _ in rows(read(FORMULATIONS).partition("## The papers' radios")[0]):
        assert commands or not blocks, formulation
        for name, *flags in map(str.split, code(commands)):
            named.add(name)
            model = mhwn.find_model(name)
            check_options(model, " ".join(flags))
            for block in code(blocks):
                assert model.block(getattr(mhwn_models, block).name if block in mhwn_models.__all__ else block)
    assert named == set(model_names()) - {"periodic"}  # which is in none of the papers


def check_options(model, flags):
    for flag, value in re.findall(r"--([\w-]+)(?: (\w[\w-]*))?", flags):
        if flag == "method":
            assert value in model.methods
        else:
            option = model.parameters[flag.replace("-", "_")]
            option.check(option.kind(value or True))


@pytest.mark.parametrize(
    ("section", "schemas"),
    [
        ("Scenario", [entries.Entries]),
        ("Radio", [radio.Radio]),
        ("Nodes", [entries.Node]),
        ("Streams", [entries.Stream]),
        ("Gains", [entries.MeasuredGain]),
    ],
)
def test_the_file_reference_lists_the_keys(section, schemas):
    assert listed_keys(section) == keys_of(*schemas)


def test_the_file_reference_lists_the_keys_of_a_plan():
    schemas = [plan_schema._Plan, plan_schema._Slot, plan_schema._Transmission, plan_schema._Load, plan_schema._Cell]
    assert listed_keys("Plan") | listed_keys("Periodic plans") == keys_of(*schemas)


def listed_keys(section):
    return {key for first, *_ in rows(read("files.md", section)) for key in code(first)}


def keys_of(*schemas):
    return {field.alias or name for schema in schemas for name, field in schema.model_fields.items()}


@pytest.mark.parametrize(
    "schema", [entries.Energy, entries.Reserved, radio.Mcs, radio.PowerRange, radio.PathLoss, radio.AntennaPattern]
)
def test_the_file_reference_names_the_inner_keys(schema):
    assert keys_of(schema) - words(read("files.md").partition("\n## Plan\n")[0] + read("radio.md")) == set()


def test_the_file_reference_has_the_presets_and_limits():
    presets = rows(read("files.md", "Radio presets") + read(FORMULATIONS, "The papers' radios"))
    assert {code(first)[0] for first, *_ in presets} == set(PRESETS)
    assert dict(rows(read("files.md", "Errors, encodings and limits"))) == {
        "File size": f"{disk.MOST_BYTES >> 20} MB",
        "Nodes": f"{entries.MOST_NODES:,}",
        "Links": f"{arrays.MOST_LINKS:,}",
        "Streams": f"{entries.MOST_STREAMS:,}",
        "Volume of a stream": f"{entries.LEAST_VOLUME} to {entries.MOST_VOLUME:,.0f}",
        "Values, and lines": f"{document.MOST_VALUES:,}",
        "Nesting": f"{yaml_text.MOST_DEPTH} levels",
        "Values that YAML aliases expand to": f"{yaml_text.MOST_ALIASED_VALUES:,}",
    }


def test_the_scenario_of_the_file_reference_loads(tmp_path):
    (path := tmp_path / "site.yaml").write_text(re.findall(r"```yaml\n(.*?)```", read("files.md"), re.DOTALL)[0])
    assert mhwn.check(path).ok
