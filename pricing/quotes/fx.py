"""Currency options, quoted by delta: at the money, risk reversals and butterflies."""

import math
import re
from typing import Any

import numpy as np

from pricing.errors import CaseError, fault
from pricing.numerics.compiled import Floats
from pricing.quotes.headings import TIMES, role_of, words
from pricing.quotes.records import Facts, Quotes, level_at
from pricing.quotes.sheet import Sheet, is_blank, is_percentage

DELTAS = ("spot", "forward", "spot-premium", "forward-premium")
_KINDS = {"rr": "rr|riskreversal|reversal", "bf": "bf|fly|butterfly|str|strangle", "call": "c|call", "put": "p|put"}
_IDLE = {"d", "delta", "vol", "vols", "volatility", "mid", "pct"}


def pillar(heading: Any) -> tuple[str, int] | None:
    """The kind of quote and the delta that a heading names, such as ("rr", 25) or ("atm", 0)."""
    parts = re.findall(r"[a-z]+|\d+", " ".join(words(heading))) if isinstance(heading, str) else []
    name, deltas = "".join(p for p in parts if p.isalpha() and p not in _IDLE), [int(p) for p in parts if p.isdigit()]
    if name in ("atm", "atmf", "atthemoney", "dns", "atmdns") and not deltas:
        return "atm", 0
    kind = next((kind for kind, names in _KINDS.items() if re.fullmatch(f"d?(?:{names})", name)), None)
    return (kind, deltas[0]) if kind and len(deltas) == 1 and 0 < deltas[0] < 50 else None


def heads_fx(row: Any) -> bool:
    found = set(filter(None, map(pillar, row)))
    return ("atm", 0) in found and len(found) > 1


def read_delta(value: Any) -> str:
    said = set(words(str(value))) - {"delta"}
    adjusted = {"premium", "pa", "adjusted", "included"}
    if (base := said - adjusted) not in ({"spot"}, {"forward"}):
        raise fault("delta", f"{str(value)[:40]} is no convention for deltas. Choose from {', '.join(DELTAS)}.")
    return base.pop() + "-premium" * bool(said & adjusted)


class Pillars:
    """A table of quotes by delta, one expiry a row. `shared` has the column of each other role."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet, numbered = sheet, list(enumerate(sheet.headings))
        found = [(named, at) for at, cell in numbered if (named := pillar(cell))]
        self.columns, self.shared = dict(found), {role_of(cell)[0]: at for at, cell in reversed(numbered)}
        if len(self.columns) < len(found):
            raise CaseError(f"{sheet.source} has two columns for one quote. Keep the mid alone.")

    def heading(self, role: str) -> Any:
        return self.sheet.headings[self.shared[role]]

    def cells(self, role: str, quotes: Quotes) -> list[Any]:
        return self.sheet.cells(self.shared[role], quotes.rows)

    def read(self, facts: Facts) -> Quotes:
        """The quotes, with negated deltas for strikes until `strikes_of` finds those, and 0 at the money."""
        sheet, unit = self.sheet, next((role for role in TIMES if role in self.shared), "")
        days, years = sheet.times(sheet.column(self.shared.get(unit, 0)), unit, facts.notes)
        cells = sheet.column(self.columns["atm", 0])
        money = sheet.volatilities(cells)
        # A butterfly of 0.25 is in the unit of the volatility beside it.
        in_percent = any(map(is_percentage, cells)) or bool((sheet.numbers(cells) > money).any())
        values = {key: sheet.fractions(sheet.column(at), lambda _: in_percent) for key, at in self.columns.items()}
        parts = [Quotes.of_volatilities(sheet.rows, days, years, np.zeros(money.size), money)]
        for (kind, delta), own in values.items():
            if kind in ("rr", "bf") and not {("rr", delta), ("bf", delta)} <= set(values):
                raise CaseError(f"{sheet.source} needs both a risk reversal and a butterfly at {delta} delta.")
            given = np.array([not is_blank(cell) for cell in sheet.column(self.columns[kind, delta])], bool)
            for sign in {"rr": (1, -1), "call": (1,), "put": (-1,)}.get(kind, ()):
                mids = money + values["bf", delta] + sign * own / 2 if kind == "rr" else own
                part = Quotes.of_volatilities(sheet.rows, days, years, np.full(money.size, -delta / 100), mids)
                part.signs[:] = sign
                parts.append(part[given])
        return Quotes.joined(parts)

    def at_the_forward(self, stated: dict[str, Any]) -> bool:
        said = words(f"{self.sheet.headings[self.columns['atm', 0]]} {stated.get('atm', '')}")
        return bool({"atmf", "forward"} & set(said))


def strikes_of(quotes: Quotes, forwards: Floats, facts: Facts, at_the_forward: bool) -> Floats:
    """The strike at each quote's delta, or NaN where no strike has it."""
    if facts.delta is None:
        raise fault("delta", f"{facts.source} is quoted by delta. State the convention: {', '.join(DELTAS)}.")
    assert facts.spot
    adjusted, deviations = facts.delta.endswith("premium"), quotes.mids * np.sqrt(quotes.years)
    foreign = np.exp(-level_at(facts.rate, quotes.years) * quotes.years) * forwards / facts.spot
    deltas = -quotes.strikes / (foreign if facts.delta.startswith("spot") else 1)
    money = 0 * deviations if at_the_forward else deviations**2 / (-2 if adjusted else 2)
    each = zip(deltas.tolist(), quotes.signs.tolist(), deviations.tolist(), money.tolist(), strict=True)
    logs = [_moneyness(delta, sign, deviation, adjusted) if sign else own for delta, sign, deviation, own in each]
    facts.notes.append(
        f"Deltas are {facts.delta.removesuffix('-premium')} deltas, {'with' if adjusted else 'without'} the premium. "
        f"At the money is {'the forward' if at_the_forward else 'the delta-neutral straddle'}. "
        "A butterfly is the mean of the call's and the put's volatilities, less that at the money."
    )
    return forwards * np.exp(np.minimum(logs, 100))


def _moneyness(delta: float, sign: float, deviation: float, adjusted: bool) -> float:
    """The log of the strike over the forward, at which the forward delta has this size."""
    from scipy.optimize import brentq
    from scipy.special import log_ndtr, ndtri

    if not 0 < delta < 1:
        return math.nan
    unadjusted = float(deviation**2 / 2 - sign * deviation * ndtri(delta))
    if not adjusted:
        return unadjusted

    def excess(log: Any) -> Any:
        return log + log_ndtr(-sign * (log / deviation + deviation / 2)) - math.log(delta)

    # The premium lowers either strike. A call's delta then rises and falls, and the market means the falling side.
    tried = unadjusted - (8 * deviation + deviation**2) * np.linspace(0, 1, 400)
    crossed = np.flatnonzero(sign * excess(tried) > 0)
    return float(brentq(excess, tried[crossed[0]], unadjusted, xtol=1e-13)) if crossed.size and crossed[0] else math.nan
