"""Small pieces of English for messages and pages."""


def count(number: float, thing: str) -> str:
    return f"{number:,.10g} {thing}{'' if number == 1 else 's'}"
