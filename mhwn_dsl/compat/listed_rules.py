"""A model lists the blocks that state its rules, in `verified`, `rules` and `objective`.

A listed block is taken at its word, so its rows need not be compiled and compared. This is the only code that asks
which object a block is. `solving/recognition.py` finds the same rules in other blocks, by their rows.
"""

from __future__ import annotations

from typing import Any


class ListedRules:
    """What a `Specification` says of its blocks without compiling them."""

    blocks: tuple[Any, ...]
    verified: frozenset[Any]
    rules: frozenset[Any]
    objective: Any
    links: Any

    def rule_of(self, block: Any) -> str | None:
        """Return the name of the rule or objective that a `block` is listed as, or None."""
        return block.name if block in self.verified or block in self.rules or block == self.objective else None

    @property
    def verified_blocks(self) -> tuple[Any, ...]:
        """The blocks in force that only restate what the verifier checks."""
        return tuple(block for block in self.blocks if block in self.verified)

    @property
    def users_blocks(self) -> tuple[Any, ...]:
        """The blocks in force that are not built in."""
        return tuple(block for block in self.blocks if not self.rule_of(block))

    @property
    def missing_rules(self) -> list[Any]:
        """A listed block for each rule, and for the objective, that no block in force is listed as."""
        in_force = set(map(self.rule_of, self.blocks))
        listed = sorted(filter(None, [*self.verified, *self.rules, self.objective]), key=_function_name, reverse=True)
        return list({block.name: block for block in listed if block.name not in in_force}.values())

    @property
    def changed_rules(self) -> tuple[str, ...]:
        """The names of the verifier's rules whose blocks are replaced or removed, and `links` if those are declared."""
        missing = {block.name for block in self.missing_rules if block in self.verified | self.rules}
        return tuple(sorted(missing | ({"links"} if self.links else set())))

    @property
    def added_blocks(self) -> tuple[str, ...]:
        """The names of the blocks that are not built in, apart from those that `changed_rules` names."""
        changed = self.changed_rules
        return tuple(block.name for block in self.users_blocks if block.name not in changed)


def _function_name(block: Any) -> str:
    return getattr(block.function, "__name__", "")
