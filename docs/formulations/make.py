"""Write the pages of this folder from the blocks: python docs/formulations/make.py"""

from dataclasses import replace
from pathlib import Path

import mhwn_dsl as mhwn
from mhwn_models import channels, delay, energy, fair, multicast, unicast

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
    }
    return {name: NOTE + replace(each, name=_title(name)).markdown() for name, each in explanations.items()}


def _title(page: str) -> str:
    return "The maths of " + page.removesuffix(".md").replace("-fixed", " on fixed trees")


if __name__ == "__main__":
    for name, text in pages().items():
        Path(__file__).with_name(name).write_text(text, encoding="utf-8")
