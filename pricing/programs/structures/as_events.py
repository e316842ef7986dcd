"""The built-in contracts, written as the events that they are.

This is what the form shows for one, what the general engines price, and what each fast path is tested against.
"""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from pricing.errors import CaseError
from pricing.numerics.compiled import Floats
from pricing.programs.events import Dating, program_of
from pricing.programs.program import Program
from pricing.programs.schedule import SAME_TIME, Dates, distinct, nearest_steps
from pricing.programs.structures.states import Terms, Written
from pricing.programs.structures.timetable import timetable

if TYPE_CHECKING:
    from pricing.numerics.lattice import Lattice
    from pricing.programs.structures.claim import Claim
    from pricing.programs.structures.note import Note

MOST_REMEMBERED = 20


def program_from(terms: Terms, **others: Any) -> Program:
    """`terms` are the fields of a custom contract, with times in years and numbers for its state."""
    fields = {name: terms[name] for name in ("parameters", "credit_spread", "notional") if name in terms}
    return program_of(terms["events"], terms.get("state", {}), Dating(terms["maturity"]), **fields, **others)


def claim_as_events(claim: "Claim", underlying: str, lattice: "Lattice | None" = None) -> Terms:
    """On a `lattice`, the underlying is a node's own, and what is continuous is listed at its steps."""
    steps = lattice.times if lattice else None
    observed, state = _on(claim.observations, claim.maturity, steps), claim.state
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
        return _convertible(claim, written, events, observed, steps)
    payoff = _payoff(claim, underlying, written.value, parameters)
    alive = {"when": written.alive} if written.alive else {}
    if exercise := _on(claim.exercise, claim.maturity, steps, first):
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


def _on(dates: Dates, maturity: float, steps: Floats | None, first: float = 0.0) -> Any:
    """A schedule as an event takes it, which is a count if it can be."""
    if dates.continuous and steps is None:
        return "continuous"
    times = distinct(dates.times if steps is None or not dates.continuous else steps)
    times = times[times >= max(first, dates.start) - SAME_TIME]
    return _schedule(times, maturity)


def _schedule(times: Floats, maturity: float) -> Any:
    even = times.size > 1 and np.allclose(times, Dates.of(times.size, maturity).times, rtol=0, atol=1e-12)
    return times.size if even else times.tolist()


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


def _convertible(claim: "Claim", written: Written, events: list[Terms], observed: Any, steps: Floats | None) -> Terms:
    """Choices are weighed from the last written back, so the holder's come before the issuer's call."""
    bond, maturity = claim.bond, claim.maturity
    assert bond
    state, parameters = (
        dict(written.state),
        {"face": bond.face, "shares": claim.payoff.spot_weight, **written.parameters},
    )
    parameters |= {"coupon": bond.coupon} if bond.coupon else {}
    coupons = bond.coupon_times[:-1] if steps is None else steps[nearest_steps(steps, bond.coupon_times[:-1])]
    coupon: Terms = {"name": "Coupon", "on": coupons.tolist(), "pay": "coupon"}

    def redeemed(price: str, on: Any, start: float = 0.0) -> Terms:
        """At a clean price and the interest that has accrued."""
        if on != "continuous":
            times = Dates.of(on if isinstance(on, int) else tuple(on), maturity).times
            times = times[times >= start - SAME_TIME]
            accrued = {"table": {"accrued": bond.accrued(times).tolist()}} if bond.coupon else {}
            return {"on": _schedule(times, maturity), **accrued, "pay": price + " + accrued" * bool(bond.coupon)}
        if bond.coupon:
            due, left = bond.coupon_times, 1 - float(bond.accrued(np.zeros(1))[0]) / bond.coupon
            state.update(due=float(due[0]), period=float(due[0]) / max(left, 1e-9))
            table = {"next_due": due[1:].tolist(), "next_period": np.diff(due).tolist()}
            coupon.update(table=table, set={"due": "next_due", "period": "next_period"})
        pay = price + " + coupon * (1 - (due - t) / period)" * bool(bond.coupon)
        return {"on": on, **({"from": start} if start else {}), "pay": pay}

    # Shares, and what a call pays, do not depend on the issuer's credit.
    riskless = {"riskless": True} if bond.credit_spread else {}
    conversion = _on(claim.exercise, maturity, steps) or "maturity"
    rights = [{"name": "Conversion", "on": conversion, "choice": "holder", "pay": "shares * S", **riskless}]
    if puts := _on(bond.puts, maturity, steps):
        parameters["put_price"] = bond.put_price
        rights.append({"name": "Put", **redeemed("put_price", puts), "choice": "holder"})
    if bond.call_price is not None and observed:
        parameters["call_price"] = bond.call_price
        permitted = {"when": written.alive} if written.alive else {}
        call = redeemed("call_price", observed, bond.call_from)
        rights.append({"name": "Call", **call, **permitted, "choice": "issuer", **riskless})
    events += [coupon] * bool(bond.coupon and coupons.size) + [each | {"end": True} for each in rights if each["on"]]
    events.append({"name": "Redemption", "on": "maturity", "pay": "face" + " + coupon" * bool(bond.coupon)})
    spread = {"credit_spread": bond.credit_spread} if bond.credit_spread else {}
    return {"maturity": maturity, **spread, "parameters": parameters, "state": state, "events": events}


def note_as_events(note: "Note") -> Terms:
    """A coupon is earned when its last fixing is taken, and paid some periods later."""
    coupon, first, last = note.flows.coupon, note.first_open, note.periods - note.delay
    if coupon is None:
        raise CaseError("Your own function of the fixings cannot be written as events.")
    if not note.running and note.depth > MOST_REMEMBERED + 1:
        raise CaseError(
            f"A window of {note.depth:,} needs more than the {MOST_REMEMBERED} state variables that events have."
        )
    pad, term, joined = _INDEXES[coupon.index]
    rate, past = term.format("rate(period)"), [_TERMS[coupon.index](each, note.period) for each in note.past]
    if note.depth <= 1:
        state, sets, total = {}, {}, rate
    elif note.running:
        total = joined(["so_far", rate])
        state, sets = {"so_far": float(_TOTALS[coupon.index]([pad, *past]))}, {"so_far": total}
    else:
        names = [f"fixing_{back}" for back in range(1, note.depth)]
        state = dict(zip(names, [*past[::-1], *[pad] * note.depth], strict=False))
        sets, total = dict(zip(names, [rate, *names], strict=False)), joined([rate, *names])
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
