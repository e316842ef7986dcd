"""Hull-White's volatility, and perhaps its mean reversion, by least squares in normal volatility."""

from collections import Counter
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from pricing.case.reading import Case, read_case
from pricing.case.values import read_choice, spelling
from pricing.errors import CaseError, fault
from pricing.files.books import read_market
from pricing.models.short_rate import HullWhite
from pricing.numerics.compiled import Floats
from pricing.quotes.rate_options.conventions import CONVENTIONS
from pricing.quotes.rate_options.formulas import Strips, payment_count
from pricing.quotes.rate_options.reading import read_quotes
from pricing.quotes.rate_options.records import BASIS_POINT, Quote
from pricing.quotes.rate_options.result import Miss, RateFit
from pricing.quotes.records import Remark

MOST_PAYMENTS = 100_000
# The normal volatilities that a quote may have, and the model's own ranges.
LEAST_QUOTE, MOST_QUOTE = BASIS_POINT, 0.1
LEAST_VOLATILITY, MOST_VOLATILITY, MOST_REVERSION = 1e-6, 0.5, 10.0
STARTING_REVERSION = 0.05
# Further from the money than so many deviations, a price is too small to tell a volatility.
MOST_DEVIATIONS = 6
# As a share of the mean quote, an RMS miss beyond this deserves a note.
POOR_FIT = 0.1
# The payers and receivers in each kind. A kind that names no side has a price only at the money, where they agree.
_SIDES = {"payer": (1, 0), "cap": (1, 0), "caplet": (1, 0), "straddle": (1, 1)}
_SIDES |= {"receiver": (0, 1), "floor": (0, 1), "floorlet": (0, 1)}


def fit_hull_white(
    path: str | PathLike[str],
    market: str | PathLike[str] | Mapping[str, Any] | Case,
    *,
    quoted: str | None = None,
    fit_reversion: bool = False,
) -> RateFit:
    """Fit Hull-White's volatility to a file of cap and swaption quotes.

    `market` gives the curve and the mean reversion: a [market] table, a file that has one, or a case. `quoted` is
    normal, black, price-bp or price-percent, for a file that does not say.
    """
    if not isinstance(path, str | PathLike):
        raise CaseError(f"Quotes are read from a path, not from a {type(path).__name__}.")
    try:
        quoted = None if quoted is None else _convention(quoted)
    except ValueError as error:
        raise fault("quoted", str(error)) from None
    (table, model), source = _market(market, fit_reversion), Path(path).name
    notes, dropped = list[str](), list[Remark]()
    # Wild cells overflow on the way to being dropped.
    with np.errstate(all="ignore"):
        quotes = read_quotes(Path(path), quoted, model.dating, notes, dropped)
        _check_size(quotes, dropped, source)
        quotes, wanted = _as_normal(quotes, model, notes, dropped)
        _check_size(quotes, dropped, source)
        if fit_reversion and len({each.terms[1:3] for each in quotes}) < 2:
            raise fault("fit_reversion", "Mean reversion shows only between quotes of different expiries or tenors.")
        strips = Strips([each.terms for each in quotes], model)
        fitted = _least_squares(strips, wanted, model, fit_reversion)
        found = strips.normal_volatilities(strips.hull_white(model.replaced(**fitted)))
    typical = float(np.sqrt(np.mean((found - wanted) ** 2)))
    notes += _advice(fitted, typical / wanted.mean())
    figures = np.column_stack([strips.strikes, wanted, found, found - wanted]).tolist()
    misses = tuple(Miss(each.row, each.what, *own) for each, own in zip(quotes, figures, strict=True))
    return RateFit(source, table | fitted, fitted, typical, misses, (*dict.fromkeys(notes),), (*sorted(dropped),))


def _convention(quoted: Any) -> str:
    names = {spelling(name): name for name in CONVENTIONS}
    return names.get(spelling(str(quoted))) or read_choice(quoted, tuple(CONVENTIONS))


def _market(market: Any, fit_reversion: bool) -> tuple[dict[str, Any], HullWhite]:
    """The market's table and its model. It need not have the fields that are to be fitted."""
    if isinstance(market, Case):
        market = market.to_dict()["market"]
    elif isinstance(market, str | PathLike):
        market = read_market(Path(market)).fields
    if not isinstance(market, Mapping):
        raise fault("market", f"Give a [market] table, a file or a case, not a {type(market).__name__}.")
    fields = {spelling(str(name)): value for name, value in market.items()}
    if spelling(str(fields.get("model"))) != "hull_white":
        raise fault("market", 'Caps and swaptions are fitted on a market with model = "hull_white", and a zero_curve.')
    fields |= {"volatility": 0.01} | ({"mean_reversion": STARTING_REVERSION} if fit_reversion else {})
    # By way of a case, so that the curve's tenors and dates become the very years that prices will use.
    case = read_case({"market": fields, "contract": {"type": "rate_note", "periods": 1, "period": 100}})
    assert isinstance(case.market, HullWhite)
    return case.to_dict()["market"], case.market


def _check_size(quotes: list[Quote], dropped: list[Remark], source: str) -> None:
    if not quotes:
        firsts = {each.reason: each.row for each in sorted(dropped, reverse=True)}
        counts = Counter(each.reason for each in dropped).most_common(3)
        why = "".join(f" {count:,} dropped from row {firsts[reason]} on: {reason}." for reason, count in counts)
        raise CaseError(f"{source} has no quote that can be fitted.{why}")
    if (count := sum(payment_count(each.terms) for each in quotes)) > MOST_PAYMENTS:
        raise CaseError(f"The options in {source} have {count:,} periods, and the limit is {MOST_PAYMENTS:,}.")


def _as_normal(
    quotes: list[Quote], model: HullWhite, notes: list[str], dropped: list[Remark]
) -> tuple[list[Quote], Floats]:
    """The quotes that have a normal volatility, and those volatilities."""
    strips = Strips([each.terms for each in quotes], model)
    values, shifts = np.array([(each.value, each.shift) for each in quotes]).T
    normal, black, price = (
        np.array([each.measure == name for each in quotes]) for name in ("normal", "black", "price")
    )
    payers, receivers = np.array([_SIDES.get(each.terms.kind, (1, 0)) for each in quotes]).T
    sideless = price & [each.terms.kind not in _SIDES for each in quotes]
    off_the_money = np.array([bool(each.terms.strike) or not each.terms.relative for each in quotes])
    paid = (values - payers * strips.intrinsic(1) - receivers * strips.intrinsic(-1)) / (payers + receivers)
    time_values = np.where(black, strips.black(values, shifts), paid)
    volatilities = np.where(normal, values, strips.normal_volatilities(time_values))
    in_range = (volatilities >= LEAST_QUOTE) & (volatilities <= MOST_QUOTE)
    faults = {
        "its price needs a side: call it a payer, a receiver, a cap or a floor": sideless & off_the_money,
        "its notional is not a positive number": price & ~(np.isfinite(values) & (values > 0)),
        "Black's formula needs a positive forward and strike: give a shift": black & np.isnan(time_values),
        "its price is no more than its intrinsic value": price & ~(time_values > 0),
        "its normal volatility is not from 1 to 1,000 bp": ~in_range,
        f"it is over {MOST_DEVIATIONS} deviations from the money": strips.within(MOST_DEVIATIONS, volatilities) == 0,
    }
    kept = np.ones(len(quotes), bool)
    for reason, bad in faults.items():
        dropped += [Remark(quotes[at].row, quotes[at].what, reason) for at in np.flatnonzero(bad & kept)]
        kept &= ~bad
    if (sideless & kept).any():
        notes.append("A price at the money that names no side was taken as one option's, and not as a straddle's.")
    return [quotes[at] for at in np.flatnonzero(kept)], volatilities[kept]


def _least_squares(strips: Strips, wanted: Floats, model: HullWhite, fit_reversion: bool) -> dict[str, float]:
    from scipy.optimize import least_squares

    names = ("volatility", "mean_reversion")[: 1 + fit_reversion]

    def misses(point: Floats) -> Floats:
        trial = model.replaced(**dict(zip(names, point.tolist(), strict=True)))
        return (strips.normal_volatilities(strips.hull_white(trial)) - wanted) / BASIS_POINT

    start = np.array([np.median(wanted), STARTING_REVERSION])[: len(names)]
    bounds = np.array([(LEAST_VOLATILITY, 0.0), (MOST_VOLATILITY, MOST_REVERSION)])[:, : len(names)]
    found = least_squares(misses, start, bounds=bounds, x_scale=start, method="dogbox", xtol=1e-10, ftol=1e-12).x
    if found[0] > 0.999 * MOST_VOLATILITY:
        raise CaseError(
            f"No volatility up to {MOST_VOLATILITY:.0%} reaches these quotes. Check their unit and the mean reversion."
        )
    return {name: float(f"{round(value, 10):.7g}") for name, value in zip(names, found.tolist(), strict=True)}


def _advice(fitted: dict[str, float], relative_miss: float) -> list[str]:
    notes = []
    if fitted.get("mean_reversion") == 0:
        notes.append("The mean reversion stopped at 0, the least that the model allows.")
    if relative_miss > POOR_FIT:
        first = "Fit" if "mean_reversion" in fitted else "Fit the mean reversion too, or fit"
        notes.append(
            f"The RMS miss is {relative_miss:.0%} of the mean quote. One volatility follows neither a smile nor a "
            f"hump. {first} only the quotes nearest the trade."
        )
    return notes
