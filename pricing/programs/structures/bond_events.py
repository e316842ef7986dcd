"""A convertible, written as the events that it is."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from pricing.case.fields import Curve
from pricing.numerics.compiled import Floats
from pricing.programs.schedule import SAME_TIME, Dates, distinct, nearest_steps, stepped
from pricing.programs.structures.bond import Bond
from pricing.programs.structures.states import Terms, Written

if TYPE_CHECKING:
    from pricing.programs.structures.claim import Claim


def written_on(dates: Dates, maturity: float, steps: Floats | None, first: float = 0.0) -> Any:
    """A schedule as an event takes it, which is a count if it can be."""
    if dates.continuous and steps is None:
        return "continuous"
    times = distinct(dates.times if steps is None or not dates.continuous else steps)
    return _schedule(times[times >= max(first, dates.start) - SAME_TIME], maturity)


def _schedule(times: Floats, maturity: float) -> Any:
    even = times.size > 1 and np.allclose(times, Dates.of(times.size, maturity).times, rtol=0, atol=1e-12)
    return times.size if even else times.tolist()


def bond_as_events(
    claim: "Claim", written: Written, counting: list[Terms], observed: Any, steps: Floats | None, converts_early: bool
) -> Terms:
    """A convertible as the fields of a custom contract.

    Choices are weighed from the last written back, so the holder's come before the issuer's call.

    With no dividend and no credit spread a holder never `converts_early`, and the right can be left to its last day.
    """
    bond, maturity = claim.bond, claim.maturity
    assert bond
    terms = _Writer(
        bond, maturity, steps, dict(written.state), {"shares": claim.payoff.spot_weight, **written.parameters}
    )
    # Shares, and what a call pays, do not depend on the issuer's credit.
    riskless = {"riskless": True} if bond.credit_spread else {}
    conversion = written_on(claim.exercise, maturity, steps) if converts_early else []
    last = min(bond.convert_until, maturity)
    rights = [
        {"name": "Conversion", **each, "choice": "holder", "pay": "shares * S", **riskless}
        for each in terms.within(conversion or [last], bond.convert_from, last)
    ]
    for each in terms.redeemed("put_price", bond.put_prices or bond.put_price, written_on(bond.puts, maturity, steps)):
        rights.append({"name": "Put", **each, "choice": "holder"})
    if bond.call_price is not None:
        permitted = {"when": written.alive} if written.alive else {}
        for each in terms.redeemed(
            "call_price", bond.call_prices or bond.call_price, observed, bond.call_from, bond.call_until
        ):
            forced = {"pay": f"max({each['pay']}, shares * S)"} if bond.scheduled or not converts_early else {}
            rights.append({"name": "Call", **each, **forced, **permitted, "choice": "issuer", **riskless})
    events = [
        *counting,
        *[terms.coupon] * bool(bond.amounts.any() and terms.coupon["on"]),
        *(each | {"end": True} for each in rights),
    ]
    spread = {"credit_spread": bond.credit_spread} if bond.credit_spread else {}
    return {
        "maturity": maturity,
        **spread,
        "parameters": terms.parameters,
        "state": terms.state,
        "events": [*events, {"name": "Redemption", "on": "maturity", "pay": terms.redemption}],
    }


class _Writer:
    """Writes a bond's rights, and adds what each needs to the `state`, the `parameters` and the `coupon` event."""

    def __init__(self, bond: Bond, maturity: float, steps: Floats | None, state: Terms, parameters: Terms) -> None:
        self.bond, self.maturity, self.state = bond, maturity, state
        last = float(bond.amounts[-1])
        named = {"premium": bond.premium, "last_coupon" if bond.coupons else "coupon": last}
        named = {name: value for name, value in named.items() if value}
        self.parameters, self.redemption = {"face": bond.face, **parameters, **named}, " + ".join(["face", *named])
        times = bond.coupon_times[:-1] if steps is None else steps[nearest_steps(steps, bond.coupon_times[:-1])]
        table = {"table": {"coupon": list(bond.coupons[:-1])}} if bond.coupons else {}
        self.coupon: Terms = {"name": "Coupon", "on": times.tolist(), **table, "pay": "coupon"}

    def within(self, on: Any, start: float, end: float) -> Iterator[Terms]:
        """The part of a schedule between two times, if there is any."""
        if on == "continuous":
            if max(start, 0) <= min(end, self.maturity):
                yield {
                    "on": on,
                    **({"from": start} if start > 0 else {}),
                    **({"until": end} if end < self.maturity else {}),
                }
        elif (times := self._times(on, start, end)).size:
            yield {"on": _schedule(times, self.maturity)}

    def _times(self, on: Any, start: float, end: float) -> Floats:
        times = Dates.of(on if isinstance(on, int) else tuple(on), self.maturity).times
        return times[(times >= max(start, 0) - SAME_TIME) & (times <= end + SAME_TIME)]

    def redeemed(
        self, name: str, price: float | Curve, on: Any, start: float = 0.0, end: float = math.inf
    ) -> Iterator[Terms]:
        """The events of a call or a put, which pay a clean price and the interest that has accrued."""
        bond, pays = self.bond, bool(self.bond.amounts.any())
        if on and not isinstance(price, tuple):
            self.parameters[name] = price
        if on != "continuous":
            times = self._times(on, max(start, price[0][0]) if isinstance(price, tuple) else start, end)
            table = {name: stepped(price, times).tolist()} if isinstance(price, tuple) else {}
            table |= {"accrued": bond.accrued(times).tolist()} if pays else {}
            if times.size:
                yield {
                    "on": _schedule(times, self.maturity),
                    **({"table": table} if table else {}),
                    "pay": name + " + accrued" * pays,
                }
            return
        accrued = f" + {self._accruing()} * (1 - (due - t) / period)" if pays else ""
        if not isinstance(price, tuple):
            yield from (each | {"pay": name + accrued} for each in self.within(on, start, end))
            return
        for (first, level), (following, _) in zip(price, (*price[1:], (math.inf, 0.0)), strict=True):
            if following > max(start, 0) + SAME_TIME:
                yield from (
                    each | {"pay": f"{level!r}{accrued}"}
                    for each in self.within(on, max(start, first), min(end, following))
                )

    def _accruing(self) -> str:
        """The name of the coupon that is building up. The state keeps when it is due."""
        bond, due = self.bond, self.bond.coupon_times
        left = 1 - float(bond.earned(np.zeros(1))[0])
        firsts = {"due": float(due[0]), "period": float(due[0]) / max(left, 1e-9)}
        nexts = {"due": due[1:].tolist(), "period": np.diff(due).tolist()}
        if bond.coupons:
            firsts["building"], nexts["building"] = bond.coupons[0], list(bond.coupons[1:])
        self.state |= firsts
        self.coupon["table"] = self.coupon.get("table", {}) | {f"next_{name}": each for name, each in nexts.items()}
        self.coupon["set"] = {name: f"next_{name}" for name in nexts}
        return "building" if bond.coupons else "coupon"
