"""Write the pages of this folder from the blocks: python docs/formulations/make.py"""

from dataclasses import replace
from pathlib import Path

import mhwn_dsl as mhwn
from mhwn_dsl.explanation.layout import Explanation
from mhwn_models import channels, delay, energy, fair, multicast, periodic, unicast

NOTE = "<!-- Written by make.py from the blocks. Do not edit. -->\n\n"


def pages() -> dict[str, str]:
    explanations = {
        "multicast.md": mhwn.explain(multicast, mcs="static", energy_budget=1000),
        "multicast-fixed.md": mhwn.explain(multicast, routing="fixed"),
        "energy.md": mhwn.explain(energy),
        "delay.md": mhwn.explain(delay),
        "unicast.md": mhwn.explain(unicast),
        "channels.md": mhwn.explain(channels),
        "fair.md": mhwn.explain(fair, mhwn.generate("gateways", 6), mcs="static", interference="pairwise"),
        "periodic.md": mhwn.explain(periodic),
    }
    shown: dict[tuple[str, ...], str] = {}
    return {name: _page(name, explanation, shown) for name, explanation in explanations.items()}


def _page(name: str, explanation: Explanation, shown: dict[tuple[str, ...], str]) -> str:
    """Set the blocks that have formulas. For one that an earlier page has `shown`, link to that page."""
    own = []
    links = []
    for note in explanation.blocks:
        if not note.formulas:
            continue
        page = shown.setdefault((note.block.name, *(formula.text for formula in note.formulas)), name)
        if page == name:
            own.append(replace(note, strategy=""))
        else:
            links.append(f"[`{note.block.name}`]({page}#{note.block.name})")
    used = {symbol for note in own for symbol in explanation.only(note.block.name).symbols}
    symbols = [symbol for symbol in explanation.symbols if symbol in used]
    title = "The maths of " + name.removesuffix(".md").replace("-fixed", " on fixed trees")
    text = replace(explanation, name=title, blocks=own, symbols=symbols, steps=[], slow=[]).markdown()
    shared = f"\n## Shared blocks\n\nThe model also has {', '.join(links)}.\n" if links else ""
    return NOTE + text + shared


if __name__ == "__main__":
    for name, text in pages().items():
        Path(__file__).with_name(name).write_text(text, encoding="utf-8")
