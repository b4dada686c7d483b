"""The options that several commands have."""

from typing import Annotated

from typer import Option

from mhwn_dsl.errors import InputError

AsJson = Annotated[bool, Option("--json", help="Print JSON.")]
JsonFile = Annotated[str | None, Option("--output", "-o", metavar="FILE", help="Write the JSON here.")]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Show no progress.")]
Solver = Annotated[str | None, Option(metavar="NAME", help="One of `mhwn solvers`.")]
SolverOptions = Annotated[
    list[str] | None,
    Option(metavar="NAME=VALUE", help="One of the solver's own, also as master:NAME or pricing:NAME. Repeatable."),
]
SolverLog = Annotated[str | None, Option(metavar="FILE", help="Write the solver's log here.")]


def by_name(pairs: list[str] | None) -> dict[str, str] | None:
    """Turn the `pairs` of --solver-option into a mapping, or None if there are none."""
    options: dict[str, str] = {}
    for pair in pairs or ():
        name, sign, value = (part.strip() for part in pair.partition("="))
        if not (name and sign):
            raise InputError(f"--solver-option {pair!r} will not do. Give NAME=VALUE, as in presolve=off.")
        if options.setdefault(name, value) != value:
            raise InputError(f"--solver-option {name} is given twice, with different values. Keep one.")
    return options or None
