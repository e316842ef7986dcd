"""A book's rows, each made into a trade. No cell is dropped, and no default taken for one, in silence."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from pricing.case.reading import SECTIONS, model_of
from pricing.case.section import Section
from pricing.case.spelling import Dialect
from pricing.case.values import shown, spelling
from pricing.contracts import CONTRACTS
from pricing.errors import CaseError, Problem, suggest
from pricing.files.books import entries
from pricing.files.books.column import Column, quoted
from pricing.files.books.entries import explained, is_blank, number_in, text_of
from pricing.files.books.headings import short
from pricing.files.books.layout import Layout, Numbered
from pricing.files.books.mapping import fed, statements, type_of
from pricing.files.books.market import SharedMarket
from pricing.files.books.trade import STOCK, Trade
from pricing.files.books.words import UNDERLYINGS, WORDED
from pricing.files.cells import Unreadable
from pricing.models.market import StockMarket
from pricing.models.registry import BlackScholes

_WORDS_FOR = {
    "contract.type": (*CONTRACTS, STOCK),
    "contract.right": ("call", "put"),
    "contract.exercise": ("european", "american", "bermudan"),
    "side": ("buy", "sell", "long", "short", "payer", "receiver"),
    "contract.kind": (
        "down_and_out",
        "down_and_in",
        "up_and_out",
        "up_and_in",
        "knock_out",
        "knock_in",
        "one_touch",
        "no_touch",
    ),
    "contract.average": ("arithmetic", "geometric"),
}
# No stock is as calm as this many percent, so such a cell under a % sign may well be a fraction.
_LEAST_VOLATILITY = 1


@dataclass
class _Draft:
    """A row while it is read. `given` are its cells by field, and `terms` what it says in words."""

    row: Numbered
    headings: dict[str, str]
    given: dict[str, Any] = field(default_factory=dict)
    terms: dict[str, str] = field(default_factory=dict)
    cells: dict[str, Any] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def fail(self, column: Column, text: str) -> None:
        # The column's name stands for the field, since several columns may give one.
        self.headings = self.headings | {column.name: column.name}
        self.problems.append(Problem(column.name, text))

    def has_failed(self, column: Column) -> bool:
        return any(problem.field == column.name for problem in self.problems)


class RowReader:
    """Makes trades of rows, and keeps by their numbers what the book's notes must tell of them."""

    def __init__(self, layout: Layout, dialect: Dialect, market: SharedMarket | None) -> None:
        self._layout, self._dialect, self._market = layout, dialect, market
        self._used = [column for column in layout.columns if column.feeds]
        self._by_field = {column.feeds: column for column in reversed(self._used)}
        self._headings = {name: column.name for name, column in self._by_field.items()}
        self.signs_repeat_sides, self._sides_are_needed = _signs(layout.columns)
        self._types_are_needed = _names_types(self._by_field.get("contract.type"))
        self.idle = defaultdict[str, list[int]](list)
        self.inferred = defaultdict[str, list[int]](list)
        self.other_market: list[int] = []
        self.taken_from_market: set[str] = set()

    def trade(self, row: Numbered) -> Trade:
        draft, identifier = _Draft(row, self._headings), self._by_field.get("id")
        name = row.cell(identifier) if identifier else ""
        name = "" if isinstance(name, Unreadable) else text_of(name) if isinstance(name, float) else str(name).strip()
        quantity = 1.0
        if (start := self._layout.other_table) and row.number > start:
            draft.problems.append(Problem("", f"it lies under other headings, in row {start}. Give that table a file."))
        else:
            self._gather(draft)
            kind = self._type(draft)
            quantity = self._quantity(draft, kind)
            try:
                if kind == STOCK:
                    self._stock(draft)
                elif kind:
                    self._case(draft, kind)
            except CaseError as error:
                draft.problems += error.problems
        problems, warnings = tuple(draft.problems), tuple(draft.warnings)
        return Trade(row.number, name or f"row {row.number}", quantity, draft.cells, draft.headings, problems, warnings)

    def _gather(self, draft: _Draft) -> None:
        if any(text_of(cell) for cell in draft.row.cells[len(self._layout.columns) :]):
            text = "there are more cells than headings. Put quotes round any that holds the separator."
            draft.problems.append(Problem("", text))
        sources: dict[str, Column] = {}
        for column in self._used:
            cell = draft.row.cell(column)
            if isinstance(cell, Unreadable):
                draft.fail(column, f"{cell}".rstrip(".") + ".")
            elif is_blank(cell) or column.feeds == "id":
                continue
            elif column.feeds not in WORDED:
                draft.given[column.feeds] = cell
            elif (terms := column.terms(cell)) is not None:
                for term, value in terms.items():
                    first = sources.setdefault(term, column)
                    if term == "class" and (
                        term not in draft.terms or draft.terms[term] == "equity" or value == "option"
                    ):
                        draft.terms[term] = value
                    elif term != "class" and draft.terms.setdefault(term, value) != value:
                        draft.fail(column, f"It says {value}, and {first.name} says {draft.terms[term]}. Correct one.")
            elif column.feeds in ("contract.type", "side") or not _is_filler(cell):
                hint = suggest(spelling(text_of(cell)), _WORDS_FOR[column.feeds])
                draft.fail(column, f"{shown(text_of(cell))} is not known. {hint}")
            else:
                draft.given[column.feeds] = cell

    def _type(self, draft: _Draft) -> str:
        """The row's type, or nothing if a problem hides it."""
        terms, column = draft.terms, self._by_field.get("contract.type")
        if any(draft.has_failed(each) for each in self._used if each.feeds in ("contract.type", "contract.right")):
            return ""
        kind = type_of(terms)
        if "type" in terms:
            return kind
        if column and self._types_are_needed and is_blank(draft.row.cell(column)):
            draft.fail(column, f"A value is needed. Choose from {', '.join(_WORDS_FOR['contract.type'])}.")
            return ""
        if terms.get("class") == STOCK and "right" in terms:
            text = f"it is both a stock and a {terms['right']}. Correct it, or ignore the column that says stock."
            draft.problems.append(Problem("", text))
            return ""
        has_strike = not _is_filler(draft.given.get("contract.strike", ""))
        if terms.get("class") != "option" and terms.get("class") != STOCK and has_strike and kind == STOCK:
            kind = "vanilla"  # An option on an equity, whose right is missing.
        if kind == "vanilla" and not _is_filler(draft.given.get("contract.barrier", "")):
            kind = "barrier"
        if kind != STOCK:
            self.inferred[kind].append(draft.row.number)
        return kind

    def _quantity(self, draft: _Draft, kind: str) -> float:
        """The signed count of units."""
        amounts = {"quantity": 1.0, "multiplier": 1.0}
        for name in amounts:
            if not (column := self._by_field.get(name)) or draft.has_failed(column):
                continue
            cell = draft.given.pop(name, None)
            try:
                if cell is not None:
                    amounts[name] = entries.amount_of(cell, self._dialect, column.unit)
                elif name == "quantity":
                    raise ValueError("A value is needed.")
                elif kind != STOCK and set(column.numbers) - {1}:
                    draft.warnings.append(f"{column.name} has no value, so the contract is for one unit.")
                if amounts["multiplier"] <= 0:
                    raise ValueError(f"{shown(text_of(cell))} is no multiplier. It must be above 0.")
            except ValueError as error:
                draft.fail(column, explained(error))
        quantity, multiplier = amounts.values()
        if kind == STOCK and multiplier != 1:
            draft.warnings.append(f"{self._headings['multiplier']} makes each unit {multiplier:g} shares.")
        side, column = draft.terms.get("side"), self._by_field.get("side")
        if side and quantity < 0 and not self.signs_repeat_sides:
            text = f"it is a {side} of {quantity:g}, which could be long or short. Make the quantity positive"
            draft.problems.append(Problem("", text + (f", or give --ignore {quoted(column.name)}." if column else ".")))
        elif column and not side and quantity > 0 and not draft.has_failed(column):
            if self._sides_are_needed:
                draft.fail(column, "A value is needed. Choose from buy, sell, long, short.")
            elif not self.signs_repeat_sides and "leg" not in draft.terms:
                draft.warnings.append(f"{column.name} has no value, so the position is long.")
        if not math.isfinite(quantity * multiplier):
            draft.problems.append(Problem("quantity", "It is too large."))
        return (-abs(quantity) if side == "sell" else quantity) * multiplier + 0.0

    def _stock(self, draft: _Draft) -> None:
        draft.cells["contract.type"] = STOCK
        for name, cell in draft.given.items():
            column = self._by_field[name]
            if name == "market.spot":
                self._read(draft, column, BlackScholes)
            elif name.startswith("contract.") and not _is_filler(cell):
                draft.warnings.append(f"{column.name} is not used: a stock has no {short(name)}.")
            else:
                self.idle[column.name].append(draft.row.number)
        draft.warnings += [
            f"{draft.terms[term]} is not used: this is a stock."
            for term in ("exercise", "strike")
            if term in draft.terms
        ]
        if "market.spot" not in draft.given and self._market and "spot" in self._market.offered(StockMarket):
            draft.cells["market.spot"] = self._market.fields["spot"]
            self.taken_from_market.add("spot")
            self._warn_of_placeholders(draft, "market", BlackScholes, only="spot")

    def _case(self, draft: _Draft, kind: str) -> None:
        given, cells = draft.given, draft.cells
        cells["contract.type"] = kind
        if kind not in CONTRACTS:
            known = ", ".join(_WORDS_FOR["contract.type"])
            raise CaseError(Problem("", f"{shown(kind)} is not a type that is priced here. Choose from {known}."))
        self._state_terms(draft, CONTRACTS[kind])
        rates = given.keys() & {"market.zero_curve", "market.short_rate"}
        if rates and "market.model" not in given:
            on_a_stock = issubclass(BlackScholes, CONTRACTS[kind].market)
            if not (on_a_stock and all(_is_filler(given[name]) for name in rates)):
                cells["market.model"] = "hull_white" if "market.zero_curve" in given else "vasicek"
        cells |= {name: given.pop(name) for name in ("market.model", "method.algorithm") if name in given}
        if "market.assets" in given:
            cells.setdefault("market.model", "basket")
        if kind == "digital" and "contract.payout" not in given:
            draft.warnings.append("No payout is given, so it pays 1.")
        if kind == "structured_note":
            _settle_note(draft)
        self._settle_carry(draft)
        if self._market:
            self._share(draft, self._market, CONTRACTS[kind].market)
        for section in SECTIONS:
            model = model_of(section, _section(cells, section))
            for name in (name for name in given if name.startswith(f"{section}.")):
                self._read(draft, self._by_field[name], model)
            if section != "method":
                self._warn_of_placeholders(draft, section, model)

    def _settle_carry(self, draft: _Draft) -> None:
        """Name the underlying, and drop a stock's foreign rate of zero, which only fills a column for currencies."""
        given = draft.given
        if "market.underlying" in given:
            word = text_of(given["market.underlying"]).lower()
            given["market.underlying"] = UNDERLYINGS.get(word, word)
        stock = given.get("market.underlying", "currency") != "currency" or any(
            not _is_filler(given.get(name, "")) for name in ("market.dividend_yield", "market.dividends")
        )
        if stock and "market.foreign_rate" in given and _is_filler(given["market.foreign_rate"]):
            del given["market.foreign_rate"]
            self.idle[self._headings["market.foreign_rate"]].append(draft.row.number)

    def _share(self, draft: _Draft, market: SharedMarket, kind: Any) -> None:
        """Take from the shared market what the row lacks."""
        given, cells = draft.given, draft.cells
        own = not _is_filler(given.get("market.volatility", "")) and "market.model" not in cells
        if not market.suits(kind):
            self.other_market.append(draft.row.number)
        elif own and (market.smiles or market.model == "basket"):
            cells["market.model"] = "black_scholes"
            shared = "smile" if market.smiles else "basket"
            draft.warnings.append(
                f"It is priced at its own {self._headings['market.volatility']}, and not on the {shared}."
            )
        offered = market.offered(kind, cells.get("market.model"))
        if "market.assets" in given and isinstance(offered.get("correlation"), list):
            del offered["correlation"]  # It is of other assets.
        if given.keys() & {"market.foreign_rate", "market.dividend_yield"}:
            # They are two names for the one carry.
            offered = {name: value for name, value in offered.items() if name not in ("foreign_rate", "dividend_yield")}
        for name, value in offered.items():
            if f"market.{name}" not in (*given, *cells):
                cells[f"market.{name}"] = value
                self.taken_from_market.add(name)

    def _state_terms(self, draft: _Draft, model: type[Section]) -> None:
        """Turn the row's words into fields."""
        terms, cells = draft.terms, draft.cells
        cells |= {f"contract.{term}": terms[term] for term in ("right", "exercise", "average") if term in terms}
        halves = [terms[term] for term in ("direction", "knock") if term in terms]
        if "leg" in terms:
            cells["contract.side"] = terms["leg"]
        if "touch" in terms and not halves:
            cells["contract.kind"] = terms["touch"]
        elif cells["contract.type"] == "double_barrier" and halves == [terms.get("knock")]:
            cells["contract.kind"] = f"knock_{halves[0]}"
        elif len(halves) == 1:
            raise CaseError(Problem("contract.kind", f"{shown(halves[0])} is half a kind. Write it like down-and-out."))
        elif halves:
            cells["contract.kind"] = "_and_".join(halves)
        strike = draft.given.get("contract.strike", "")
        if terms.get("strike") == "floating":
            draft.given.pop("contract.strike", None)
            cells["contract.strike"] = "floating"
            if number_in(strike):
                draft.warnings.append(f"{self._headings['contract.strike']} is not used: the strike floats.")
        elif cells["contract.type"] in ("asian", "lookback") and number_in(strike) == 0:
            draft.warnings.append('The strike is fixed at 0. If it floats, write "floating".')
        for name in ("contract.right", "contract.exercise", "contract.average", "contract.kind", "contract.side"):
            if name in cells and short(name) not in model.model_fields:
                text = f"A {cells['contract.type']} trade has no {short(name)}, but this one says {cells.pop(name)}."
                draft.problems.append(Problem(name, f"{text} Empty the cell, or correct the type."))

    def _read(self, draft: _Draft, column: Column, model: type[Section]) -> None:
        cell, about = draft.given[column.feeds], model.abouts().get(short(column.feeds))
        is_setting = column.feeds == "method.rho" and spelling(str(draft.cells.get("method.algorithm"))) != "fsg"
        if column.feeds == "contract.trigger" and about and (entries.has_percent(cell) or column.unit == "%"):
            # The contract reads it as a part of the conversion price.
            about = model.abouts()["trigger_percent"]
            cell = text_of(cell)
        if is_setting or (about is None and (_is_filler(cell) or (column.feeds, cell) == ("market.underlying", STOCK))):
            # A column that is for other kinds of trade is often filled with zeros.
            self.idle[column.name].append(draft.row.number)
            return
        try:
            if about is None:
                raise ValueError(
                    f"A {draft.cells['contract.type']} trade has no {short(column.feeds)}, but this one says "
                    f"{text_of(cell)}. Empty the cell, correct the type, or give --ignore {quoted(column.name)}."
                )
            if column.feeds == "market.volatility" and column.unit == "%" and model is BlackScholes:
                _check_percent(cell, self._dialect)
            draft.cells[column.feeds] = entries.value_of(cell, about, self._dialect, column.unit)
        except ValueError as error:
            draft.problems.append(Problem(column.feeds, explained(error)))

    def _warn_of_placeholders(self, draft: _Draft, section: str, model: type[Section], only: str = "") -> None:
        """Warn where a cell such as n/a takes the default, which is a guess if the field matters to the row."""
        for column in self._used:
            cell, name = draft.row.cell(column), short(column.feeds)
            if not is_blank(cell) or not cell.strip() or column.feeds != f"{section}.{name}" or only not in ("", name):
                continue
            if name not in model.model_fields or name in draft.terms:
                continue
            default = model.model_fields[name]
            if column.feeds in draft.cells:
                taken = "the shared market's value" if section == "market" else ""
            elif default.is_required() or not model.abouts()[name].when(_section(draft.cells, section)):
                taken = ""
            elif default.default:
                taken = str(default.default)
            else:
                taken = "none" if cell.strip().lower() in entries.UNKNOWN else ""
            if taken:
                draft.warnings.append(f"{column.name} is {shown(cell.strip())}, and was taken as {taken}.")


def _settle_note(draft: _Draft) -> None:
    """Hold a note to what its product's name says. Its defaults would make any of them a protected bond."""
    has = {short(name) for name, cell in draft.given.items() if not _is_filler(cell)}
    family = draft.terms.get("note")
    if "calls" in draft.terms and not has & {"autocall", "autocall_levels"}:
        draft.problems.append(Problem("contract.autocall", "Its product is called early, so a level is needed."))
    if "knock_in" not in has and family == "reverse convertible":
        text = "A reverse convertible puts the capital at risk, so a level is needed. With no barrier it is 100%."
        draft.problems.append(Problem("contract.knock_in", text))
    elif "knock_in" not in has and "calls" in draft.terms:
        draft.warnings.append("No knock_in is given, so the capital is protected.")
    if family == "snowball" and "coupon_paid" not in has:
        draft.cells["contract.coupon_paid"] = "at_the_end"
    if family == "snowball" and "knock_in" in has and "knock_in_on" not in has:
        draft.warnings.append("No knock_in_on is given, so only maturity can knock it in.")


def _section(cells: dict[str, Any], section: str) -> dict[str, Any]:
    return {short(name): value for name, value in cells.items() if name.startswith(f"{section}.")}


def _is_filler(cell: Any) -> bool:
    return number_in(cell) == 0 or text_of(cell).lower() in ("", "no", "false")


def _check_percent(cell: Any, dialect: Dialect) -> None:
    number = None if entries.has_percent(cell) else number_in(cell, dialect)
    if number and 0 < number < _LEAST_VOLATILITY:
        raise ValueError(f"{number:g} could be {number:g}% or {100 * number:g}%. Write one of those, with its % sign.")


def _names_types(column: Column | None) -> bool:
    """Whether a column gives each row's type, so that an empty cell is a gap. One for exotics leaves the others out."""
    if not column or "exotic" in column.bare:
        return False
    return any("type" in (column.terms(cell) or ()) for cell in column.values)


def _signs(columns: Sequence[Column]) -> tuple[bool, bool]:
    """Whether the quantities' signs only repeat the sides; and whether some sale is told by its side alone.

    Brokers write a sale of 5 as "sell" and -5. That reading holds only if every sale is negative and no purchase is.
    """
    quantity, count = fed(columns, "quantity"), len(columns[0].cells)
    amounts = map(number_in, quantity.cells) if quantity else [1.0] * count
    pairs = zip(statements(columns, count), amounts, strict=True)
    seen = {(terms.get("side"), amount < 0) for terms, amount in pairs if amount}
    by_side = ("sell", False) in seen
    return ("sell", True) in seen and not by_side and ("buy", True) not in seen, by_side
