"""Small pieces of English for messages and pages."""


def count(number: float, thing: str) -> str:
    """Write a `number` with its `thing`, as in: 1 node, or 1,200 nodes."""
    return f"{number:,.10g} {thing}{'' if number == 1 else 's'}"
