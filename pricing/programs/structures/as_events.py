"""The built-in contracts, written as the events that they are.

This is what the form shows for one, what the general engines price, and what each fast path is tested against.
"""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from pricing.errors import CaseError
from pricing.programs.events import Dating, program_of
from pricing.programs.program import Program
from pricing.programs.schedule import distinct
from pricing.programs.structures.bond_events import bond_as_events, written_on
from pricing.programs.structures.states import Terms
from pricing.programs.structures.timetable import timetable

if TYPE_CHECKING:
    from pricing.numerics.lattice import Lattice
    from pricing.programs.structures.claim import Claim
    from pricing.programs.structures.note import Note

MOST_REMEMBERED = 20


def program_from(terms: Terms, **others: Any) -> Program:
    """The program of a custom contract's fields, with times in years and numbers for its state."""
    fields = {name: terms[name] for name in ("parameters", "credit_spread", "notional") if name in terms}
    return program_of(terms["events"], terms.get("state", {}), Dating(terms["maturity"]), **fields, **others)


def claim_as_events(
    claim: "Claim", underlying: str, lattice: "Lattice | None" = None, *, converts_early: bool = True
) -> Terms:
    """A claim as the fields of a custom contract.

    On a `lattice`, the underlying is a node's own, and what is continuous is listed at its steps.
    """
    steps = lattice.times if lattice else None
    observed, state = written_on(claim.observations, claim.maturity, steps), claim.state
    written, table, first = state.written(underlying, observed == "continuous"), {}, 0.0
    if state.averages and observed != "continuous":
        times = distinct(np.append(claim.observations.times, claim.maturity)) if steps is None else steps
        shares = timetable(claim, times).shares
        first = 0.0 if state.past_weight or not shares.any() else float(times[shares > 0][0])
        # Equal weights need no table.
        if steps is not None or distinct(claim.observations.times).size < claim.observations.times.size:
            observed, table = times[shares > 0].tolist(), {"share": shares[shares > 0].tolist()}
            if lattice:
                underlying, columns = lattice.underlying(underlying, np.flatnonzero(shares))
                table |= columns
            written = state.written(underlying, False, "share")  # type: ignore[call-arg]
    events = [{"on": observed} | ({"table": table} if table else {}) | each for each in written.events if observed]
    parameters = dict(written.parameters)
    if claim.bond:
        return bond_as_events(claim, written, events, observed, steps, converts_early)
    payoff = _payoff(claim, underlying, written.value, parameters)
    alive = {"when": written.alive} if written.alive else {}
    if exercise := written_on(claim.exercise, claim.maturity, steps, first):
        start = {"from": since} if (since := max(first, claim.exercise.start)) and exercise == "continuous" else {}
        events.append(
            {"name": "Exercise", "on": exercise, **start, **alive, "choice": "holder", "pay": payoff, "end": True}
        )
    lapse = "rebate" if "rebate" in parameters else "0"
    events.append(
        {"name": "Maturity", "on": "maturity", "pay": f"{payoff} if {written.alive} else {lapse}" if alive else payoff}
    )
    notional = {} if underlying == "S" else {"notional": claim.notional or 100.0}
    return {
        "maturity": claim.maturity,
        **notional,
        "parameters": parameters,
        "state": dict(written.state),
        "events": events,
    }


def _payoff(claim: "Claim", underlying: str, state: str, parameters: dict[str, float]) -> str:
    size = max(abs(claim.payoff.spot_weight), abs(claim.payoff.state_weight))
    if not size:
        return repr(max(float(claim.payoff.cash), 0.0))
    spot, path, cash = (each / size for each in claim.payoff)
    parameters |= {"K": -cash / (spot or path)} if cash else {}
    signed = [(spot, underlying), (path, state), (-(spot or path) * bool(cash), "K")]
    gain = " ".join(
        f"{'+' if sign > 0 else '-'} {name}" for sign, name in sorted(signed, key=lambda each: -each[0]) if sign
    )
    return f"{size!r} * " * (size != 1) + f"max({gain.removeprefix('+ ')}, 0)"


def window_terms(index: str, depth: int, running: bool, fixing: str, past: list[float]) -> tuple[Terms, Terms, str]:
    """The state that a window of fixings needs, how each fixing sets it, and the formula of the window's total.

    A `running` window never drops a fixing. `past` are the terms of those before the first.
    """
    pad, term, joined = _INDEXES[index]
    rate = term.format(fixing)
    if depth <= 1:
        return {}, {}, rate
    if running:
        total = joined(["so_far", rate])
        return {"so_far": float(_TOTALS[index]([pad, *past]))}, {"so_far": total}, total
    names = [f"fixing_{back}" for back in range(1, depth)]
    state = dict(zip(names, [*past[::-1], *[pad] * depth], strict=False))
    return state, dict(zip(names, [rate, *names], strict=False)), joined([rate, *names])


def note_as_events(note: "Note") -> Terms:
    """A note as the fields of a custom contract.

    A coupon is earned when its last fixing is taken, and paid some periods later.
    """
    coupon, first, last = note.flows.coupon, note.first_open, note.periods - note.delay
    if coupon is None:
        raise CaseError("Your own function of the fixings cannot be written as events.")
    if not note.running and note.depth > MOST_REMEMBERED + 1:
        raise CaseError(
            f"A window of {note.depth:,} needs more than the {MOST_REMEMBERED} state variables that events have."
        )
    past = [_TERMS[coupon.index](each, note.period) for each in note.past]
    state, sets, total = window_terms(coupon.index, note.depth, note.running, "rate(period)", past)
    index = {"average": f"({total}) / fixings", "compounded": f"({total} - 1) / (period * fixings)"}.get(
        coupon.index, total
    )
    paid = f"{index} + spread"
    paid = f"max({paid}, floor)" if math.isfinite(coupon.floor) else paid
    paid = f"min({paid}, cap)" if math.isfinite(coupon.cap) else paid
    limits = {name: limit for name, limit in (("floor", coupon.floor), ("cap", coupon.cap)) if math.isfinite(limit)}
    parameters = {"amount": note.notional, "period": note.period, "spread": coupon.spread, **limits}
    events, oldest = list[Terms](), first - len(note.past)
    if known := [(k, span) for k, span in note.payments if span.stop <= first]:
        amounts = [
            float(coupon.pay(k, span, np.array([note.past[span.start - oldest : span.stop - oldest]]))[0])
            for k, span in known
        ]
        events.append(
            {
                "name": "Fixed coupon",
                "on": [float(note.dates[k]) for k, _ in known],
                "table": {"fixed": amounts},
                "pay": "fixed",
            }
        )
    if last >= first:
        times = note.dates[first : last + 1].tolist()
        counts = [float(len(note.span(fixing + note.delay))) for fixing in range(first, last + 1)]
        earned = {"name": "Coupon", "on": times, "table": {"fixings": counts}, "pay": f"amount * period * ({paid})"}
        # With no delay, today's fixing belongs to a coupon that is paid already.
        earned["pay"] += " * (n > 1)" * (first + note.delay == 0)
        events.append(
            earned | ({"set": sets} if sets else {}) | ({"delay": note.delay * note.period} if note.delay else {})
        )
    if note.redemption:
        events.append({"name": "Redemption", "on": "maturity", "pay": "amount"})
    return {
        "maturity": note.maturity,
        "notional": note.notional,
        "parameters": parameters,
        "state": state,
        "events": events,
    }


def _call(name: str) -> Any:
    def joined(parts: Iterable[str]) -> str:
        return f"{name}({', '.join(parts)})"

    return joined


# For each index: what stands for a fixing that was never taken, one fixing's term, and how terms are joined.
_INDEXES = {
    "average": (0.0, "{}", " + ".join),
    "compounded": (1.0, "(1 + period * {})", " * ".join),
    "maximum": (-1e3, "{}", _call("max")),
    "minimum": (1e3, "{}", _call("min")),
}
_TERMS = dict.fromkeys(_INDEXES, lambda rate, _: rate) | {"compounded": lambda rate, period: 1 + period * rate}
_TOTALS: dict[str, Any] = {"average": sum, "compounded": math.prod, "maximum": max, "minimum": min}
