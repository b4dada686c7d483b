"""Finding backends by name, including other packages' backends."""

import pytest

from backends.problems import model
from mhwn_dsl.clock import Clock
from mhwn_dsl.errors import SolverError
from mhwn_dsl.solver import BackendInfo, find_backend, list_backends, registry

PLUGIN = """
from mhwn_dsl.solver import find_backend

class Tiny:
    def version(self):
        return "1.2"

    def load(self, matrices, *, seed=0, threads=1):
        return find_backend()[1].load(matrices)

backend = Tiny()
"""


@pytest.fixture
def plugin(tmp_path, monkeypatch):
    """An installed package that registers one sound backend and one that cannot be imported."""
    (tmp_path / "tiny_solver.py").write_text(PLUGIN)
    (tmp_path / "broken_solver.py").write_text("raise RuntimeError('no such library')")
    record = tmp_path / "tiny_solver-1.2.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: tiny-solver\nVersion: 1.2\n")
    (record / "entry_points.txt").write_text(
        "[mhwn.backends]\ntiny = tiny_solver:backend\nbad = broken_solver:backend\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    registry._registered.cache_clear()
    yield
    registry._registered.cache_clear()


def test_the_default_is_highs_even_beside_gurobi():
    assert find_backend(None) == find_backend("HiGHS")
    assert [info.name for info in list_backends() if info.default] == ["highs"]


def test_an_installed_solver_is_listed_with_a_version(name):
    (info,) = [info for info in list_backends() if info.name == name]
    assert any(character.isdigit() for character in info.version)


def test_an_unknown_name_gets_the_nearest_and_the_known_ones():
    with pytest.raises(SolverError, match=r"Unknown solver 'gurobbi'\. Did you mean 'gurobi'\?.*highs.*glpk"):
        find_backend("gurobbi")


def test_another_package_registers_a_backend(plugin):
    _, backend = find_backend("tiny")
    assert backend.load(model([2], [[1]], 3)).solve(Clock()).objective == 6
    assert BackendInfo("tiny", "1.2", False, "") in list_backends()


def test_a_broken_backend_harms_no_other(plugin):
    with pytest.raises(SolverError, match=r"'bad' is broken.*no such library"):
        find_backend("bad")
    listed = {info.name: info for info in list_backends()}
    assert listed["bad"].version is None
    assert listed["highs"].version is not None
