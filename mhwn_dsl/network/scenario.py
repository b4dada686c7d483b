"""A network, its radio and its traffic."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import ValidationError

from mhwn_dsl.errors import InputError
from mhwn_dsl.network.arrays import Network, relinked
from mhwn_dsl.network.consistency import inconsistencies, propagation_problems
from mhwn_dsl.network.entries import Entries
from mhwn_dsl.network.link_budget import build_network
from mhwn_dsl.network.problems import DocumentError, Fault
from mhwn_dsl.network.section import SALVAGE, explain
from mhwn_dsl.network.timing import Timing, timing_of, timing_problems
from mhwn_dsl.network.trees import tree_problems
from mhwn_dsl.network.values import shown


class Scenario(Entries):
    """An immutable scenario, built from the same keys and unit strings as its file.

    Wrong values raise one InputError that lists them all.
    """

    def __init__(self, /, **data: Any) -> None:
        try:
            super().__init__(**data)
        except ValidationError as error:
            problems = list(explain(error, Entries))
            if problems[0].path != ("format",):
                problems = _all_problems(Entries.model_validate(data, context=SALVAGE), problems)
            raise DocumentError(problems) from None
        if problems := _all_problems(self, []):
            raise DocumentError(problems)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """The scenario that a mapping describes; the inverse of `to_dict`.

        Args:
            data: The keys and values of a scenario file.

        Returns:
            The scenario.

        Raises:
            InputError: If any value is wrong. One error lists them all.
        """
        if not isinstance(data, Mapping):
            text = f"expected a scenario, with the keys radio, nodes and streams, but found {shown(data)}"
            raise DocumentError([Fault((), text)])
        return cls(**{str(key): value for key, value in data.items()})

    def to_dict(self) -> dict[str, Any]:
        """The scenario as a file holds it, with any preset written out in full."""
        return {"format": self.format} | super().to_dict()

    @cached_property
    def network(self) -> Network:
        """The scenario as read-only numpy arrays."""
        return build_network(self, self.streams)

    @cached_property
    def timing(self) -> Timing:
        """The periods, releases, deadlines and reserved slots, counted in slots."""
        return timing_of(self)

    def with_links(self, linked: ArrayLike) -> Self:
        """A copy whose `network` has the given links in place of those that the radio makes.

        The copy equals the original and is saved like it, so the links last only as long as the object.

        Args:
            linked: True for each (sender, receiver) that is a link. The diagonal is ignored.

        Returns:
            The copy, which shares the original's gains.

        Raises:
            InputError: If `linked` is not a boolean array over two nodes, or marks too many links.
        """
        marked = np.array(linked)
        if marked.dtype != bool or marked.shape != self.network.gain.shape:
            raise InputError(
                f"links must be true or false for each sender and receiver, in the shape {self.network.gain.shape}, "
                f"but these are {marked.dtype} in the shape {marked.shape}"
            )
        np.fill_diagonal(marked, False)
        declared = copy.copy(self)
        vars(declared)["network"] = relinked(self.network, marked)
        return declared

    def with_wired_sources(self) -> Self:
        """A copy in whose `network` every node of the backbone may send the streams that begin on the backbone."""
        network = self.network
        wired = np.isin(network.nodes, self.backbone)
        declared = copy.copy(self)
        vars(declared)["network"] = replace(network, may_send=network.may_send | (wired[network.source, None] & wired))
        return declared

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """A copy with some keys replaced. Pydantic's own would skip the checks and keep a stale `network`.

        Args:
            update: Top-level keys of the file, with their new values.
            deep: Ignored, since a scenario is immutable.

        Returns:
            The new scenario, with the links that its radio makes.

        Raises:
            InputError: If any value is wrong.
        """
        return self.from_dict({**self.to_dict(), **(update or {})})

    def __repr__(self) -> str:
        return f"<Scenario: {len(self.nodes)} nodes, {len(self.streams)} streams>"

    __str__ = __repr__

    def _repr_html_(self) -> str:
        from mhwn_dsl.report.notebook import scenario_html  # matplotlib is slow to import

        return scenario_html(self)


def _all_problems(scenario: Entries, known: list[Fault]) -> list[Fault]:
    """Add the checks across keys, each as soon as the sections that it reads are sound."""
    problems = [*known, *inconsistencies(scenario)]
    if _physics_is_sound(scenario, known):
        problems += propagation_problems(scenario)
    if not any(problem.path[:1] in ((), ("radio",), ("streams",), ("reserved",)) for problem in known):
        problems += timing_problems(scenario)
    if any(any(stream.given_trees()) for stream in scenario.streams or ()):
        network = build_network(scenario, ()) if _physics_is_sound(scenario, problems) else None
        problems += tree_problems(scenario, network)
    return problems


def _physics_is_sound(scenario: Entries, problems: list[Fault]) -> bool:
    wrong = {problem.path[0] for problem in problems if problem.path}
    return bool(scenario.radio and scenario.radio.mcs and scenario.nodes) and not wrong & {"radio", "nodes", "gains"}
