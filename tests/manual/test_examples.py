"""The manual's examples run, in the order of their page, and print what the page shows."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from mhwn_dsl.cli import main

ROOT = Path(__file__).parents[2]
FENCE = re.compile(r"^```(python|sh|text|yaml)\n(.*?)^```", re.DOTALL | re.MULTILINE)
PAGES = {path.name: path.read_text("utf-8") for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
FILE_NAME = re.compile(r"# ([\w-]+\.yaml)\n")  # the first line of an example that the reader is to save
SLOW = {
    "delay.md",
    "models.md",
    "reliability.md",
    "solving.md",
    "sweep.md",
    "tutorial-survey.md",
    "tutorial-variant.md",
}
ON_THE_README_PLAN = ["README.md", "export.md"]
ON_THEIR_OWN = [name for name in PAGES if re.search("```(python|sh)\n", PAGES[name]) and name not in ON_THE_README_PLAN]


@pytest.mark.parametrize(
    "pages",
    [ON_THE_README_PLAN, *(pytest.param([name], marks=[pytest.mark.slow] * (name in SLOW)) for name in ON_THEIR_OWN)],
    ids=" ".join,
)
def test_the_examples_run(pages, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    for page in pages:
        names = {}
        script = ""
        for language, text in FENCE.findall(PAGES[page]):
            if language == "python":
                exec(compile(text, page, "exec"), names)
                Path("variant.py").write_text(script := script + text, "utf-8")  # as the tutorial has its reader do
            elif language == "sh":
                assert [line for line in text.replace("\\\n", "").splitlines() if exit_code(line)] == []
            elif language == "yaml":
                if named := FILE_NAME.match(text):
                    Path(named[1]).write_text(text, "utf-8")
            else:
                assert set(text.splitlines()) <= set(capsys.readouterr().out.splitlines())


def exit_code(line):
    """In this process, since a new one would take seconds to load."""
    match shlex.split(line, comments=True):
        case ["mhwn", *arguments]:
            return main(arguments)
        case ["echo", text, ">>", path]:
            with open(path, "a", encoding="utf-8") as file:
                print(text, file=file)
        case [] | ["pip", "install", *_]:  # .ci/install-check installs
            pass
        case _:
            pytest.fail(f"this test cannot run {line!r}")
    return 0
