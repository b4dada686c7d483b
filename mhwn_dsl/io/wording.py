"""Small pieces of English for messages and pages."""

from mhwn_dsl.errors import abridged


def count(number: float, thing: str) -> str:
    """Write a `number` with its `thing`, as in: 1 node, or 1,200 nodes."""
    return f"{number:,.10g} {thing}{'' if number == 1 else 's'}"


def named_pairs(pairs: list[tuple[str, str]], most: int = 6) -> str:
    """Name the first `most` of the directed `pairs`, and say how many more there are."""
    return abridged([f"{sender!r} to {receiver!r}" for sender, receiver in pairs], most)
