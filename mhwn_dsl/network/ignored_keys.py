"""The keys of a scenario that a model neither uses nor refuses. The verifier warns of missed deadlines."""

from collections.abc import Iterator, Mapping
from typing import Any

from mhwn_dsl.network.entries import Stream
from mhwn_dsl.network.plan import Plan
from mhwn_dsl.network.problems import first_few
from mhwn_dsl.network.scenario import Scenario

# These models keep the routes of a plan that is their input.
REARRANGING = ("delay", "channels")


def ignored_keys(source: Scenario | Plan, model: str, options: Mapping[str, Any]) -> Iterator[str]:
    """Yield a warning for each key that the input sets and that has no effect on the model's built-in blocks.

    Args:
        source: The input of the model.
        model: The model's name.
        options: The model's options.
    """
    scenario = source.scenario if isinstance(source, Plan) else source
    if isinstance(source, Plan) and model in REARRANGING:
        options = source.options
    for key, advice in _unused(model, options):
        if names := streams_with(scenario, key):
            yield f"The model {model} does not use the key `{key}` here (streams: {first_few(names)}). {advice}"
    for key in ("backbone", "reserved") if model != "periodic" else ():
        if getattr(scenario, key):
            yield f"The model {model} does not use the key `{key}`. Only the model periodic does."
    if model == "fair" and is_lossy(scenario):
        yield "The model fair does not count the losses of `pdr`. Its flows are what is sent, and less arrives."


def streams_with(scenario: Scenario, key: str) -> list[str]:
    """Return the ids of the streams of a `scenario` whose `key` differs from its default."""
    default = Stream.model_fields[key].default
    return [stream.id for stream in scenario.streams if getattr(stream, key) != default]


def is_lossy(scenario: Scenario) -> bool:
    """Return whether any link of a `scenario` loses packets."""
    network = scenario.network
    return bool((network.chance[network.tail, network.head] < 1).any())


def _unused(model: str, options: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Yield each key of a stream that the model does not use under these options, with the way to make it count."""
    if model == "fair":
        yield "volume", "It chooses the flows itself. To give a stream a greater share, set its `weight`."
    elif options.get("objective") != "streams":
        yield "weight", "Only the model fair does, periodic with --objective streams, or a block of your own."
    if model != "periodic":
        yield from ((key, "Only the model periodic does.") for key in ("period", "release", "after", "paths"))
    routing = options.get("routing")
    if routing != "fixed":
        yield "tree", "To follow the given trees, route with --routing fixed."
    if routing != "trees":
        yield "candidates", "To choose among them, solve multicast or periodic with --routing trees."
