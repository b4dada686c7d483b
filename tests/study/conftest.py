from contextlib import contextmanager

import pytest

from mhwn_dsl.cli import main
from mhwn_dsl.study import driver
from mhwn_dsl.study.perform import perform


@pytest.fixture
def done(monkeypatch, tmp_path):
    """Runs happen in this process, which saves the seconds that a child needs to start. Lists the tasks done."""
    tasks = []

    def answers(given):
        for key, task in given.items():
            tasks.append(task)
            yield key, perform(task)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(driver, "local_pool", contextmanager(lambda workers: (yield answers)))
    return tasks


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Writes a study, sweeps it, and returns the exit code and what was printed."""
    monkeypatch.chdir(tmp_path)

    def run(study, *arguments):
        (tmp_path / "study.yaml").write_text(study, "utf-8")
        code = main(["sweep", "study.yaml", "-o", "out", *arguments])
        out, err = capsys.readouterr()
        assert "Traceback" not in err
        return code, out, err

    return run
