"""What a program makes of several assets, such as the worst performer or their average."""

from collections import Counter
from collections.abc import Collection, Iterator
from typing import NamedTuple

from pricing.programs.parser import Node, nodes_in
from pricing.programs.program import Program


class Leader(NamedTuple):
    """The formula by which a program joins its assets.

    `formula` reads assets and parameters alone. If it is the least or the most of some `parts`, `sign` is -1 or 1.
    """

    formula: Node
    parts: tuple[Node, ...]
    sign: int

    @property
    def is_performance(self) -> bool:
        """Whether it divides, as by an initial fixing."""
        return any(each.kind == "chain" and "/" in each.value for each in nodes_in(self.formula))


def leader_of(program: Program, assets: Collection[str]) -> Leader | None:
    """The smallest formula that joins the most assets, and of such the one that is written most often."""
    found = Counter(
        placeless(each)
        for event in program.events
        for text in event.formulas
        for each in _joining(text.tree, program, assets)
    )
    if not found:
        return None
    best = max(found, key=lambda each: (len(_read(each) & {*assets}), found[each]))
    sign = {"min": -1, "max": 1}.get(best.value, 0) if best.kind == "call" else 0
    return Leader(best, tuple(each for each in best.parts if _read(each) & {*assets}) if sign else (best,), sign)


def placeless(tree: Node) -> Node:
    """The tree without its positions, and so the same wherever in a text it was written."""
    return Node(tree.kind, tree.value, tuple(map(placeless, tree.parts)))


def _read(tree: Node) -> set[str]:
    return {each.value for each in nodes_in(tree) if each.kind in ("name", "observable")}


def _joining(tree: Node, program: Program, assets: Collection[str]) -> Iterator[Node]:
    own = _read(tree) & {*assets}
    if len(own) < 2:
        return
    whole = [each for each in tree.parts if _read(each) >= own]
    smooth = tree.kind in ("call", "power") or (tree.kind == "chain" and tree.value[0] in "+-*/")
    # An average is its sum with the divisor.
    divided = tree.kind == "chain" and tree.value == ("/",) and whole and whole[0].kind == "chain"
    if smooth and (not whole or divided) and _read(tree) <= {*assets, *program.parameters}:
        yield tree
    else:
        for part in tree.parts:
            yield from _joining(part, program, assets)
