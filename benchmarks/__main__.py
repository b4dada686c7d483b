"""Print the machine, and a Markdown table for each section."""

import argparse
from dataclasses import replace

from benchmarks import comparisons, crossovers, delay, families, growth, importing, machine, plants, variants
from benchmarks.rivals.table import RIVALS

MAIN = {"rivals": RIVALS, "textbook": comparisons.TEXTBOOK, "growth": growth.GROWTH}
DETAILS = {
    "families": families.EVERY_FAMILY,
    "plants": plants.PLANTS,
    "hard": growth.HARD,
    "crossovers": crossovers.CROSSOVERS,
    "variants": variants.VARIANTS,
    "solvers": comparisons.SOLVERS,
    "delay": delay.DELAY,
    "importing": importing.IMPORTING,
}
SECTIONS = MAIN | DETAILS
GROUPS = {"details": DETAILS, "all": SECTIONS}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "sections",
        nargs="*",
        metavar="SECTION",
        help=f"{', '.join(MAIN)} (the default); {', '.join(DETAILS)} (together: details); or all",
    )
    parser.add_argument("--limit", type=float, metavar="SECONDS", help="for each solve, instead of the section's own")
    parser.add_argument("--quick", action="store_true", help="only the first row of each table, with a limit of 1 s")
    arguments = parser.parse_args()
    names = [name for word in arguments.sections or MAIN for name in GROUPS.get(word, [word])]
    if unknown := [name for name in names if name not in SECTIONS]:
        parser.error(f"there is no section {unknown[0]!r}; give some of {', '.join([*SECTIONS, *GROUPS])}")

    print(machine.description())
    for name in names:
        section = SECTIONS[name]
        command = f"{parser.prog} {name}"
        if arguments.quick:
            section = replace(section, cases=section.cases[:1], limit=1)
            command = f"{command} --quick"
        if arguments.limit is not None:
            section = replace(section, limit=arguments.limit)
            command = f"{command} --limit {arguments.limit:g}"
        for line in section.markdown(command):
            print(line, flush=True)


if __name__ == "__main__":
    main()
