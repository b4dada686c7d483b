"""`mhwn models` and `mhwn solvers`."""

from collections.abc import Sequence

from mhwn_dsl.errors import InputError


def models() -> None:
    """List the models and their presets."""
    from mhwn_dsl.catalogue import find_model, model_names

    rows = []
    for name in model_names():
        try:
            model = find_model(name)
        except InputError as error:
            rows.append((name, True, name, str(error)))
            continue
        preset = " ".join(f"--{option.replace('_', '-')} {value}" for option, value in model.options.items())
        is_preset = name != model.name
        rows.append((model.name, is_preset, "  " * is_preset + name, f"{model.doc} {preset}".rstrip()))
    _print_columns([row[2:] for row in sorted(rows)])


def solvers() -> None:
    """List the solvers, and how to get those that are missing."""
    from mhwn_dsl.solver import list_backends

    _print_columns(
        [(each.name, each.version or "missing", "The default. " * each.default + each.note) for each in list_backends()]
    )


def _print_columns(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
