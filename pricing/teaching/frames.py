"""A small lattice being solved, as frames: one for each sum, written out with its numbers."""

from collections.abc import Iterator
from typing import NamedTuple

from pricing.teaching.small import Small


class Frame(NamedTuple):
    """The node whose sum this is, the `others` that it reads at `other_step`, and its result.

    `rows` are a table under its headings, and `lines` what follows from it.
    """

    step: int
    node: int
    other_step: int
    others: list[int]
    title: str
    rows: list[list[str]]
    lines: list[str]
    value: float
    stops: bool = False


def number(value: float) -> str:
    return f"{value:,.2f}" if abs(value) >= 100 else f"{value:.4f}" if 0 < abs(value) < 1 else f"{value:.3f}"


class _Words:
    def __init__(self, small: Small) -> None:
        name = small.outline.state
        self.small, self.state_name = small, name.lower() if name[1:] else name

    def level(self, value: float) -> str:
        axis = self.small.axis
        return f"{axis.quoted(value):,.2f}{axis.unit}"

    def state(self, value: float) -> str:
        if value.is_integer() and abs(value) < 50:
            return f"{value:.0f}"
        return number(value) if self.small.outline.kind == "number" else self.level(value)

    def place(self, step: int, node: int) -> str:
        return f"Step {step}, {self.small.axis.name.lower()} {self.level(self.small.spots[step][node])}"


def backward_frames(small: Small) -> Iterator[Frame]:
    """The frames of backward induction: from maturity to today, each node from the top down, and each state."""
    words = _Words(small)
    for step in range(small.steps, -1, -1):
        for node, states in reversed(list(enumerate(small.states[step]))):
            for index, state in enumerate(states):
                yield _backward_frame(words, step, node, index, state)


def _backward_frame(words: _Words, step: int, node: int, index: int, state: float) -> Frame:
    small, name, count = words.small, words.state_name, len(words.small.states[step][node])
    title = (
        words.place(step, node)
        + f", {name} {words.state(state)}" * bool(name)
        + f"  (state {index + 1} of {count})" * (count > 1)
    )
    (continuation, cash), rows, lines = small.continuation[step][node][index], [], []
    branches = small.branches(step, node) if step < small.steps else []
    if branches:
        rows, terms = [["Branch to", "Probability", *[f"Shot {name}"] * bool(name), "Value there"]], []
        for child, chance in branches:
            shot, there = small.shoot(step + 1, child, state), small.outcome(step + 1, child, state)
            rows.append(
                [
                    words.level(small.spots[step + 1][child]),
                    f"{chance:.4f}",
                    *[words.state(shot)] * bool(name),
                    _value_there(words, step + 1, child, state),
                ]
            )
            terms.append(f"{chance:.4f} × {number(there.carried)}")
        lines.append(f"Hold = {small.discount(step, node):.4f} × ({' + '.join(terms)}) = {number(continuation)}")
    before = small.origins.get((step, node, state), state)
    value, action, exercise, coupon, *_ = small.terms.decide(step, node, before, state, continuation, cash)
    if action in ("knocked out", "ends"):
        lines.append(f"It {'ends' if action == 'ends' else 'is knocked out'} here, and pays {number(value)}.")
    elif not branches:
        lines.append(f"At maturity it pays {number(value)}.")
    else:
        lines.append("There is no exercise on this date." if exercise is None else f"Exercise = {number(exercise)}")
        lines.append(
            f"{action.capitalize()}{f', with a coupon of {number(coupon)}' * bool(coupon)}"
            f": the value is {number(value)}."
        )
    if step == 0:
        lines.append(f"That is today's node, so the price is {number(small.price)}.")
    children, stops = [child for child, _ in branches], action != "hold" and bool(branches)
    return Frame(step, node, step + 1, children, title, rows, lines, value, stops)


def _value_there(words: _Words, step: int, node: int, before: float) -> str:
    small, there = words.small, words.small.outcome(step, node, before)
    text = number(there.carried) + f", with a coupon of {number(there.coupon)}" * bool(there.coupon)
    if there.action != "hold" or step == small.steps:
        named = step < small.steps or there.action in ("knocked out", "ends")
        return f"{text} ({there.action if named else 'payoff'})"
    _, _, below, above, part = small.read(step, node, small.shoot(step, node, before))
    if above == below:
        return text
    states, continuation = small.states[step][node], small.continuation[step][node]
    mix = f"{1 - part:.3f} × {number(continuation[below][0])} + {part:.3f} × {number(continuation[above][0])}"
    return f"{text} = {mix}, between the kept states {words.state(states[below])} and {words.state(states[above])}"


def forward_frames(small: Small) -> Iterator[Frame]:
    """The frames of forward induction. A node's state price is what 1, paid there and nowhere else, is worth today."""
    words, prices = _Words(small), [1.0]
    yield Frame(0, 0, 0, [], words.place(0, 0), [], ["1 paid today is worth 1, so the state price is 1."], 1.0)
    for step in range(1, small.steps + 1):
        parents: list[list[tuple[int, float]]] = [[] for _ in small.spots[step]]
        for node in reversed(range(len(prices))):
            for child, chance in small.branches(step - 1, node):
                parents[child].append((node, chance))
        parts = [[(prices[node], small.discount(step - 1, node), chance) for node, chance in each] for each in parents]
        prices = [sum(price * discount * chance for price, discount, chance in each) for each in parts]
        for child in reversed(range(len(prices))):
            rows = [["Branch from", "State price", "Discount", "Probability"]]
            rows += [
                [words.level(small.spots[step - 1][node]), *(f"{each:.4f}" for each in part)]
                for (node, _), part in zip(parents[child], parts[child], strict=True)
            ]
            lines = [f"State price = {' + '.join(' × '.join(row[1:]) for row in rows[1:])} = {prices[child]:.4f}"]
            if child == 0:
                lines.append(
                    f"This step's state prices add up to {sum(prices):.4f}: "
                    f"today's price of 1 paid in year {small.times[step]:.3g}."
                )
            others = [node for node, _ in parents[child]]
            yield Frame(step, child, step - 1, others, words.place(step, child), rows, lines, prices[child])
