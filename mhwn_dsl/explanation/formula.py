"""Read a block's statement as a formula: its syntax gives the shape, and the values of its names the indices."""

from __future__ import annotations

import ast
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import linopy
import xarray as xr

from mhwn_dsl.explanation.notation import Maths, bracketed, code, indexed, joined, listed, summed, word
from mhwn_dsl.language.scope import Scope

INDEX = {"stream": "s", "node": "v", "link": "a", "mcs": "m", "goal": "g", "level": "p", "other": "w"}
RELATION, SUM, PRODUCT, ATOM = range(4)  # how tightly a formula binds
OPERATORS = {ast.Add: (" + ", SUM), ast.Sub: (" - ", SUM), ast.Mult: (" · ", PRODUCT), ast.Div: (" / ", PRODUCT)}
RELATIONS = {ast.LtE: " ≤ ", ast.GtE: " ≥ ", ast.Eq: " = ", ast.Lt: " < ", ast.Gt: " > ", ast.NotEq: " ≠ "}
CONNECTIVES = {ast.BitAnd: " ∧ ", ast.BitOr: " ∨ "}  # noqa: RUF001
Indices = Mapping[str, Maths]


class Term(NamedTuple):
    maths: Maths
    dims: tuple[str, ...] = ()
    binding: int = ATOM

    def within(self, binding: int) -> Maths:
        return self.maths if self.binding >= binding else bracketed(self.maths)


def index(dim: str) -> Maths:
    return word(INDEX.get(dim, dim))


def dims_of(value: Any) -> tuple[str, ...]:
    return tuple(map(str, getattr(value, "coord_dims", getattr(value, "dims", ()))))


def _declares(definition: ast.expr | None) -> bool:
    """Whether a `definition` makes a new variable, rather than naming one that is there."""
    while isinstance(definition, ast.Call) and getattr(definition.func, "attr", "") in ("rename", "sel"):
        definition = getattr(definition.func, "value", None)
    return not isinstance(definition, ast.Attribute | ast.Name)


@dataclass(frozen=True)
class Reader:
    """Reads a statement, given the block's global and local `names`, and the `definitions` assigned to them."""

    names: Mapping[str, Any]
    definitions: Mapping[str, ast.expr]
    used: set[str]  # collects the attributes of the scope that are read
    data: dict[str, None] = field(default_factory=dict)  # collects the block's own arrays that are read

    def read(self, node: ast.expr, at: Indices) -> Term:
        match node:
            case ast.Tuple(elts=[ast.Constant(value=str()), statement]):
                return self.read(statement, at)
            case ast.Constant(value=int() | float() as number):
                return Term(joined(f"{number:g}"))
            case ast.Compare(left=left, ops=[op], comparators=[right]) if type(op) in RELATIONS:
                return self._between(left, RELATIONS[type(op)], right, at, SUM, SUM)._replace(binding=RELATION)
            case ast.BinOp(left=left, op=op, right=right) if type(op) in CONNECTIVES:
                return self._between(left, CONNECTIVES[type(op)], right, at, ATOM, ATOM)._replace(binding=RELATION)
            case ast.UnaryOp(op=ast.Invert(), operand=operand):
                term = self.read(operand, at)
                return Term(joined("¬", term.within(ATOM)), term.dims)
            case ast.BinOp(left=left, op=op, right=right) if type(op) in OPERATORS:
                sign, binding = OPERATORS[type(op)]
                return self._between(left, sign, right, at, binding, binding + isinstance(op, ast.Sub | ast.Div))
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                term = self.read(operand, at)
                return Term(joined("-", term.within(PRODUCT)), term.dims, SUM)
            case ast.Attribute(value=ast.Name(id=owner), attr=name) if isinstance(self.names.get(owner), Scope):
                self.used.add(name)
                return self._symbol(name, getattr(self.names[owner], name), at)
            case ast.IfExp(body=statement, orelse=ast.Constant(value=None)):
                return self.read(statement, at)
            case ast.Name(id=name) if name in self.names:
                return self._name(name, at)
            case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name)):
                return self._call(name, node, at) or Term(code(ast.unparse(node)))
        return Term(code(ast.unparse(node)))

    def _between(self, left: ast.expr, sign: str, right: ast.expr, at: Indices, binding: int, second: int) -> Term:
        first = self.read(left, at)
        other = self.read(right, at)
        dims = tuple(dict.fromkeys(first.dims + other.dims))
        return Term(joined(first.within(binding), sign, other.within(second)), dims, binding)

    def _name(self, name: str, at: Indices) -> Term:
        value = self.names[name]
        definition = self.definitions.get(name)
        is_alias = isinstance(value, linopy.Variable) and not _declares(definition)
        if definition and (is_alias or isinstance(value, linopy.LinearExpression) or hasattr(value, "lhs")):
            return self._without(name).read(definition, at)
        if definition and isinstance(value, xr.DataArray):
            self.data[name] = None
        return self._symbol(name, value, at)

    def defined(self) -> Iterator[Maths]:
        """Yield a definition of each array in `data`, and of those that it is made from."""
        done: set[str] = set()
        while name := next((each for each in self.data if each not in done), None):
            done.add(name)
            symbol = self._symbol(name, self.names[name], {}).maths
            meaning = self._without(name).read(self.definitions[name], {}).maths
            yield joined(word("where"), Maths(" ", r"\quad "), symbol, " = ", meaning)

    def _without(self, name: str) -> Reader:
        return replace(self, definitions={other: node for other, node in self.definitions.items() if other != name})

    def _symbol(self, name: str, value: Any, at: Indices) -> Term:
        dims = dims_of(value)
        return Term(indexed(word(name), [at.get(dim, index(dim)) for dim in dims]), dims)

    def _call(self, name: str, call: ast.Call, at: Indices) -> Term | None:
        subject = call.func.value if isinstance(call.func, ast.Attribute) else None
        match name, call.args:
            case "minimize" | "maximize", [objective]:
                return Term(joined(word(name.replace("z", "s")), Maths(" ", r"\quad "), self.read(objective, at).maths))
            case "max_min", [outcomes, *weights]:
                ratio = ast.BinOp(outcomes, ast.Div(), weights[0]) if weights else outcomes
                return Term(joined(word("lexmax sorted"), bracketed(self.read(ratio, at).maths)))
            case "product", [left, right]:
                return self.read(ast.BinOp(left, ast.Mult(), right), at)
            case "implies", [condition, constraint]:
                ones = [joined(each.maths, " = 1") for each in self._conditions(condition, at)]
                return Term(joined(listed(ones, " ∧ "), " ⇒ ", self.read(constraint, at).maths))
            case "at_tail" | "at_head", [by_node]:
                end = joined(word(name.removeprefix("at_")), "(", at.get("link", index("link")), ")")
                term = self.read(by_node, {**at, "node": end})
                return term._replace(dims=tuple("link" if dim == "node" else dim for dim in term.dims))
            case "leaving" | "entering", [by_link]:
                term = self.read(by_link, {dim: maths for dim, maths in at.items() if dim != "link"})
                end = word("tail" if name == "leaving" else "head")
                over = joined("a: ", end, "(a) = ", at.get("node", index("node")))
                dims = tuple("node" if dim == "link" else dim for dim in term.dims)
                return Term(summed(over, term.within(PRODUCT)), dims, PRODUCT)
            case "node_attribute" | "stream_attribute", [ast.Constant(value=str() as attribute), *_]:
                dim = name.partition("_")[0]
                return Term(indexed(word(attribute), [at.get(dim, index(dim))]), (dim,))
            case "sum", _ if subject is not None:
                return self._sum(subject, [*call.args, *(keyword.value for keyword in call.keywords)], at)
            case "where", [mask] if subject is not None:
                term = self.read(subject, at)
                kept = self.read(mask, at)
                shown = joined(term.within(ATOM), " [", word("where"), Maths(" ", r"\ "), kept.maths, "]")
                return Term(shown, tuple(dict.fromkeys(term.dims + kept.dims)))
            case "rename", [] if subject is not None:
                return self._renamed(subject, call.keywords, at)
            case "sel", [] if subject is not None:
                return self._selected(subject, call.keywords, at)
            case _, [argument] if not call.keywords and isinstance(self.names.get(getattr(subject, "id", "")), Scope):
                self.used.add(name)
                label = getattr(argument, "value", None)
                term = Term(word(label)) if isinstance(label, str) else self.read(argument, at)
                return Term(joined(word(name), bracketed(term.maths)), term.dims)
        return None

    def _conditions(self, node: ast.expr, at: Indices) -> list[Term]:
        if isinstance(node, ast.List | ast.Tuple):
            return [self.read(each, at) for each in node.elts]
        if isinstance(node, ast.Name) and isinstance(listed := self.names.get(node.id), list):
            return [self._symbol(getattr(each, "name", node.id), each, at) for each in listed]
        return [self.read(node, at)]

    def _sum(self, subject: ast.expr, arguments: list[ast.expr], at: Indices) -> Term:
        named = [str(node.value) for each in arguments for node in ast.walk(each) if isinstance(node, ast.Constant)]
        over = named or list(self.read(subject, at).dims)
        term = self.read(subject, {dim: maths for dim, maths in at.items() if dim not in over})
        rest = tuple(dim for dim in term.dims if dim not in over)
        return Term(summed(listed(map(index, over)), term.within(PRODUCT)), rest, PRODUCT)

    def _renamed(self, subject: ast.expr, keywords: list[ast.keyword], at: Indices) -> Term:
        names = {str(each.arg): str(getattr(each.value, "value", ast.unparse(each.value))) for each in keywords}
        term = self.read(subject, {**at, **{old: at.get(new, index(new)) for old, new in names.items()}})
        return term._replace(dims=tuple(names.get(dim, dim) for dim in term.dims))

    def _selected(self, subject: ast.expr, keywords: list[ast.keyword], at: Indices) -> Term:
        chosen = {}
        gone = set()
        for keyword in keywords:
            dim = str(keyword.arg)
            label = keyword.value
            value = self.names.get(label.id) if isinstance(label, ast.Name) else getattr(label, "value", None)
            if isinstance(value, str):
                chosen[dim] = word(label.id if isinstance(label, ast.Name) else repr(value))
                gone.add(dim)
            else:
                chosen[dim] = joined(index(dim), " ∈ ", code(ast.unparse(label)))
        term = self.read(subject, {**at, **chosen})
        return term._replace(dims=tuple(dim for dim in term.dims if dim not in gone))
