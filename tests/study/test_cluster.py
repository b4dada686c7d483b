"""What is sent to a cluster, and what becomes of runs that it loses. test_processes.py has a real one."""

import pickle
from concurrent.futures import Future
from contextlib import nullcontext
from pathlib import Path

import pytest

import mhwn_dsl as mhwn
from mhwn_dsl.study import cluster, driver
from mhwn_dsl.study.perform import perform

distributed = pytest.importorskip("distributed")

STUDY = {"format": "mhwn-study/1", "scenarios": [{"family": "line", "nodes": 30}], "models": ["estimate"]}


class Client:
    """Runs each task at once, or loses it with its worker, and keeps what would have been sent."""

    status = "closed"

    def __init__(self):
        self.sent = []
        self.losses = 0

    def submit(self, function, *arguments, key):
        self.sent.append(pickle.dumps([each for each in arguments if not isinstance(each, Future)]))
        future = Future()
        future.release = lambda: None
        if function is not str and self.losses:
            self.losses -= 1
            future.set_exception(distributed.KilledWorker(key, None, 3))
        else:
            future.set_result(function(*(each.result() if isinstance(each, Future) else each for each in arguments)))
        return future

    def nthreads(self, **_):
        return {"worker": 1}

    def close(self, **_):
        pass


@pytest.fixture
def client(monkeypatch, tmp_path):
    client = Client()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(cluster, "_connect", lambda address: client)
    monkeypatch.setattr(cluster, "_share_of_cores", lambda: 1)
    monkeypatch.setattr(cluster, "_ending_when_cancelled", nullcontext)
    monkeypatch.setattr(cluster, "execute", lambda sweep, task, cores: perform(task))
    monkeypatch.setattr(driver, "save_figure", lambda *_: None)
    return client


def test_a_scenario_is_sent_once_for_all_its_runs(client):
    results = mhwn.sweep(STUDY | {"models": [{"model": "estimate", "buffer_db": [0, 1, 2]}]}, "out", scheduler="mock")
    assert results.status.values.ravel().tolist() == ["estimate"] * 3
    assert sum(b"mhwn-scenario" in message for message in client.sent) == 1


def test_a_run_that_is_lost_every_time_stays_pending_with_those_that_need_it(client, command):
    client.losses = cluster.MOST_SUBMISSIONS
    study = "{format: mhwn-study/1, scenarios: [{family: line, nodes: 3}], models: [sfmp, {model: sfmp, after: sfmp}]}"
    code, out, _ = command(study, "--scheduler", "mock")
    assert (code, out.splitlines()[0], client.losses) == (4, "2 results: 2 pending.", 0)
    assert "The same command does the pending runs." in out
    assert list(Path("out/runs").iterdir()) == []
    assert command(study, "--scheduler", "mock")[1].startswith("2 results: 2 optimal.")
