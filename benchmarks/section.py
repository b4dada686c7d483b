"""One table of measurements."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from benchmarks.isolation import Lost, in_own_process

SPARE_SECONDS = 120  # for loading and compiling, which a time limit does not cut short


@dataclass(frozen=True)
class Section:
    """A row for each case: its name, then the cells that `measure(case, limit)` gives in a process of its own."""

    title: str
    headings: Sequence[str]
    measure: Callable[[Any, float], Sequence[object]]
    cases: Sequence[Any]
    limit: float  # seconds for each solve
    solves: int = 1  # in a row

    def markdown(self, command: str) -> Iterator[str]:
        limit = f" Each solve has a limit of {self.limit:g} s." if self.solves else ""
        yield f"\n## {self.title}\n\n`{command}`.{limit}\n"
        yield _row(self.headings)
        yield "|---|" + "--:|" * (len(self.headings) - 1)
        for case in self.cases:
            yield _row([case, *self._cells(case)])

    def _cells(self, case: object) -> Sequence[object]:
        try:
            return in_own_process(self.measure, case, self.limit, patience=self.solves * self.limit + SPARE_SECONDS)
        except Lost as reason:
            return [f"no result: {reason}", *["-"] * (len(self.headings) - 2)]


def _row(cells: Sequence[object]) -> str:
    return f"| {' | '.join(map(str, cells))} |"
