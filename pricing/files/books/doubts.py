"""Questions about a book's columns. One is asked where a default would stand in for a column that looks like its field.

A column that could change no number is never asked about.
"""

import re
from collections.abc import Collection, Sequence
from difflib import get_close_matches

from pricing.contracts import CONTRACTS
from pricing.files.books.column import Column
from pricing.files.books.entries import number_in, text_of
from pricing.files.books.headings import DAYS, Rank, meaning_of, short, words_in
from pricing.files.books.homonyms import SELDOM, UNDERLYING_HEADINGS
from pricing.files.books.mapping import NEEDED, fed, fields_of, looks_like_volume, statements, type_of
from pricing.files.books.trade import STOCK
from pricing.files.books.words import CODES, Terms, terms_in


def _any_word(words: str) -> re.Pattern[str]:
    return re.compile(rf"(^|_)({'|'.join(words.split())})(_|$)")


# By field, the words of a heading that make a column of figures look like it.
_FIGURES = {
    "quantity": _any_word(
        r"q qty quant\w* holdings? positions? pos lots? contracts shares units size amount amt nominal notional "
        "weight volume ^n$ ^count$ ^num$ ^number$ ^nb$ ^long$ ^short$ bought sold ^options$ balance"
    ),
    "multiplier": _any_word(r"mult\w* lot_?size contract_size point_value ^ratio$ bezugsverhaltnis"),
    "market.dividend_yield": _any_word(r"q ^d$ divs? divid\w* divy\w* dvd yield yld borrow repo foreign rf"),
    "contract.rebate": _any_word(r"rebates? refund"),
    "contract.payout": _any_word(r"payouts? payoff payment"),
    "contract.observations": _any_word(r"monitor\w* fixings? obs observ\w* freq\w* averaging"),
    "contract.average_so_far": _any_word(r"(running|realised|realized|accrued|current)_(avg|average)"),
    "contract.extreme_so_far": _any_word(r"s_?min s_?max minimum maximum (running|observed)_(min|max) extrem\w*"),
    "contract.coupon_rate": _any_word(r"coupons? cpn"),
    "contract.credit_spread": _any_word(r"credit spread cds"),
    "contract.knock_in": _any_word(r"e?ki knock(?!_?out)\w* protect\w* (?<!coupon_)(?<!call_)barrier downside"),
    "contract.autocall": _any_word(r"auto_?call\w* ko knock_?out (call|redemption)_(level|barrier|trigger)"),
    "contract.coupon_barrier": _any_word(r"(coupon|cpn)_(barrier|level|trigger|threshold)"),
    "contract.lock_out": _any_word(r"non_?call\w* no_?call lock_?out first_call"),
    "contract.strike": _any_word(r"strike\w* strk"),
    "contract.maturity": _any_word(r"expir\w* exp matur\w* tenor term duration period ttm dte"),
    "market.spot": _any_word(r"spot underlying undl? stock ^price$ ^close$ ^last$ (current|initial|close|last)_price"),
    "market.rate": _any_word(r"rates? interest rf ir"),
    "market.volatility": _any_word(r"vol volat\w* iv sigma ^v$"),
    "market.valuation_date": _any_word(r"^date$ ^time$ timestamp date_?time (trade|start|data|business)_date"),
}
# And those that make a column of codes look like it.
_CODED = {
    "contract.exercise": _any_word(r"exerc\w* exer ex style american european amer am_?eu eu_?am early"),
    "side": _any_word(r"side buy sell bought sold written long short direction dir sign action bs ls"),
    "contract.average": _any_word(r"averag\w* avg mean geometric"),
    "contract.touched": _any_word(r"knocked hit breached triggered touched"),
}
_NOT_ANNUAL = re.compile(r"daily|weekly|monthly|(per|a) (day|week|month)", re.IGNORECASE)
_CARRY = _any_word(r"carry ^b$")
_EXOTIC = _any_word(
    r"barriers? knock\w* ko ki ^h$ averaging asian lookback digital binary exotic payout fixings? cap_level"
)
# What a trade cost or earned, its risk and its quotes are figures of the user's own, whatever else the heading says.
_RESULTS = _any_word(
    r"id pnl pn_l p_l pl diff error profit loss gain cost fees? commission premium proceeds margin limit "
    r"bid ask delta gamma vega theta rho change chg return mtm mv pv npv cash tax (?<!point_)value open_interest"
)
# A quantity and a yield are neither prices nor dates.
_NO_COUNT = _any_word(r"price px date")
# People and places may be called American or Long. Remarks may speak of any trade.
_NAMES = _any_word(
    r"trader desk book region country counterparty client customer broker account owner rating currency ccy ticker "
    r"symbol underlying exchange venue sector portfolio fund term horizon"
)
_REMARKS = _any_word(r"comments? notes? remarks? memo strategy structure tags?")
_UNDERLYING = _any_word(
    r"^ticker$ ^symbol$ ^underlying$ ^underlier$ ^root$ ^stock$ ^asset$ underlying_(symbol|ticker|name)"
)
_MEANS = {
    "quantity": "each quantity would be 1",
    "multiplier": "each contract would be for one unit",
    "side": "no position would be turned short",
    "contract.type": "calls and puts would be priced as vanilla",
    "contract.exercise": "options would be priced as European",
    "contract.knock_in": "notes would be priced with their capital protected",
    "contract.autocall": "no note would be called",
    "contract.average": "averages would be arithmetic",
    "contract.observations": "the spot would be observed continuously",
}
# A whole number of years above this is more likely a count of days.
_LONGEST_LIKELY_YEARS = 10
# A cell no longer than this is a code rather than a word.
_LONGEST_CODE = 3
# So many different cells of a column are searched for a slip.
_SAMPLE = 20
# How alike a heading and a field's name must be for a question.
_ALIKE = 0.8


def ask_questions(columns: Sequence[Column], shared: Collection[str]) -> None:
    """Put a question to each doubtful column. `shared` are the dotted fields that a shared market gives."""
    book = _Doubts(columns, shared)
    for column in columns:
        if column.chosen or column.question:
            continue
        if column.feeds == "contract.maturity":
            book.about_days(column)
        elif column.feeds == "market.volatility" and book.has_quotes and looks_like_volume(column):
            column.ask(f"Is the column {_shown(column)} the volatility, rather than the volume traded?", column.feeds)
        elif column.feeds in ("market.volatility", "market.rate") and _NOT_ANNUAL.search(column.title):
            column.ask(f"Is the column {_shown(column)} for a whole year? No other is read.", column.feeds)
        elif column.feeds == "id":
            book.about(column, book.by_words(column) if not book.has_types or _is_all_sides(column) else [])
        elif not column.feeds and (column.values or column.has_unreadable):
            book.about(column, book.by_words(column) or book.by_heading(column) or book.by_signs(column))
            book.about_underlyings(column)
            book.about_carry(column)
            book.about_what_is_not_read(column)


def nearest_field(column: Column, columns: Sequence[Column], types: Collection[str]) -> str:
    """The field of a book of these types that a heading may be a slip for, if any."""
    absent = {short(field): field for field in fields_of(types) if not fed(columns, field)}
    absent = {name: field for name, field in absent.items() if name not in SELDOM}
    near = get_close_matches(column.bare, absent, 1, _ALIKE)
    return absent[near[0]] if near else ""


class _Doubts:
    def __init__(self, columns: Sequence[Column], shared: Collection[str]) -> None:
        self.columns, self.shared = columns, shared
        self.stated = statements(columns, len(columns[0].cells))
        self.types = set(map(type_of, self.stated))
        self.has_types = any("type" in terms for terms in self.stated)
        self.untyped = any("type" not in terms and type_of(terms) == "vanilla" for terms in self.stated)
        self.has_quotes = any(each.bare in ("bid", "ask", "open_interest", "oi") for each in columns)
        self.fields = fields_of(self.types)
        quantity = fed(columns, "quantity")
        self.signed = bool(quantity and any(number < 0 for number in quantity.numbers))
        self.quantities = quantity.cells if quantity else [1.0] * len(self.stated)

    def about(self, column: Column, guesses: list[str]) -> None:
        if guesses:
            names = " or ".join(short(guess).replace("_", " ") for guess in guesses)
            needed = guesses[0] in (*NEEDED, "contract.right", "contract.kind", "market.valuation_date")
            otherwise = "the rows have none" if needed else _MEANS.get(guesses[0], "it would take its default")
            if guesses[0] in self.shared:
                otherwise = "the shared market's would be taken"
            column.ask(f"Is the column {_shown(column)} the {names}? Without it, {otherwise}.", *guesses)

    def about_days(self, column: Column) -> None:
        numbers = column.numbers
        if column.unit or column.has_dates or not numbers or (column.rank == Rank.OWN and self.has_types):
            return
        if (
            max(numbers) > _LONGEST_LIKELY_YEARS
            and all(map(float.is_integer, numbers))
            and not self.types & {"convertible", "callable_bond", "swaption"}
        ):
            column.ask(f"Is the column {_shown(column)} in days, or in years?", DAYS, "contract.maturity")

    def about_underlyings(self, column: Column) -> None:
        """Ask about a column of several underlyings, where all would take the shared market's one spot."""
        if column.question or not (_UNDERLYING.search(column.bare) or column.bare in ("assets", "underlyings")):
            return
        if "market.assets" in self.shared and not fed(self.columns, "market.spot") and len(column.values) > 1:
            column.ask(
                f"The column {_shown(column)} names several underlyings, and all would take the shared market's whole "
                "basket. If they differ, give each row its own assets."
            )
        if "market.spot" not in self.shared:
            return
        spot = fed(self.columns, "market.spot")
        cells = zip(column.cells, spot.cells if spot else [""] * len(column.cells), strict=True)
        # An option's symbol starts with its stock's.
        roots = {re.split(r"(?<=\D)\d|[\s_-]", text_of(cell))[0] for cell, own in cells if not text_of(own)} - {""}
        if len(roots) > 1:
            column.ask(
                f"The column {_shown(column)} names several underlyings, and all would take the shared market's one "
                "spot. If their spots differ, add a column of spots."
            )

    def about_carry(self, column: Column) -> None:
        """Ask about a cost of carry, the textbooks' b, which is the rate less the yield. No field takes it."""
        if not _CARRY.search(column.bare) or not column.numbers or not self._is_open("market.dividend_yield"):
            return
        rate = fed(self.columns, "market.rate")
        is_rate = rate and list(map(number_in, rate.cells)) == list(map(number_in, column.cells))
        if not is_rate and (column.bare != "b" or max(map(abs, column.numbers)) < 1):
            column.ask(
                f"Is the column {_shown(column)} a cost of carry? That is not read. If so, add a column named "
                "dividend_yield, with the rate less the carry."
            )

    def about_what_is_not_read(self, column: Column) -> None:
        """Ask about words that would change a price, though no field takes them."""
        if column.question:
            return
        words = {text_of(cell).lower().rstrip("s") for cell in column.values}
        if words <= {"day", "week", "month", "year"} and words - {"year"} and "unit" in column.bare:
            column.ask(f"Is the column {_shown(column)} the maturity's unit? If so, write maturities like 6M or 30D.")
        elif words & {"future", "forward"} and column.bare in UNDERLYING_HEADINGS:
            column.ask(
                f"Does the column {_shown(column)} mean options on futures? They would be priced as on a stock. "
                "If so, write only stock, future or currency in it."
            )

    def by_words(self, column: Column) -> list[str]:
        """The field of which the cells say, for some row, other than what it would take."""
        if _NAMES.search(column.bare):
            return []
        said = self._said(column)
        for cell, stated, quantity in zip(column.cells, self.stated, self.quantities, strict=True) if said else ():
            new = {term: value for term, value in said.get(cell, {}).items() if term not in stated}
            kind = type_of(stated)
            has = CONTRACTS[kind].model_fields if kind in CONTRACTS else {}
            if "type" not in stated and (new.get("type", kind) != kind or ("knock" in new and kind == "vanilla")):
                return ["contract.type"]
            if "type" not in stated and "right" not in stated and kind != STOCK and new.get("class") == STOCK:
                return ["contract.type"]
            if new.get("side") == "sell" and (number_in(quantity) or 0) > 0:
                return ["side"]
            for term, default in (("exercise", "european"), ("average", "arithmetic"), ("right", "")):
                if term in has and new.get(term, default) != default:
                    return [f"contract.{term}"]
            if "kind" in has and "knock" in new:
                return ["contract.kind"]
        return []

    def _said(self, column: Column) -> dict[object, Terms]:
        """What the cells say, if they are mostly terms, or else what their prose plainly does."""
        texts = {cell: text_of(cell) for cell in column.values if isinstance(cell, str)}
        lowered = {text.lower() for text in texts.values()}
        for field in ("contract.exercise", "side", "contract.right"):
            # One letter alone could be anything, so both of a pair must be there.
            meant = {CODES[field].get(text) for text in lowered}
            if None not in meant and len(meant) == 2 and "bermudan" not in meant and "us" not in lowered:
                return {cell: terms_in(CODES[field][text.lower()]) or {} for cell, text in texts.items()}
        if not any(text[:1].isalpha() for text in lowered):
            return {}
        said: dict[object, Terms] = {cell: terms for cell, text in texts.items() if (terms := terms_in(text))}
        if _REMARKS.search(column.bare):
            # A strategy such as a straddle is made of plain options, and the short one may have a long leg.
            whole = len(said) == len(texts)
            return {cell: terms for cell, terms in said.items() if whole and terms.get("type", "asian") in CONTRACTS}
        if 2 * len(said) >= len(texts):
            return said
        return {cell: _plainly(text) for cell, text in texts.items()}

    def by_heading(self, column: Column) -> list[str]:
        name, meaning = column.bare, meaning_of(column.title)
        if (_NAMES.fullmatch(name) and not column.numbers) or _REMARKS.search(name):
            return []
        texts = [text_of(cell) for cell in column.values]
        understood = bool(texts) and all(map(terms_in, texts))
        is_nothing = not column.has_unreadable and all(
            number_in(cell) == 0 or text.lower() in ("no", "n", "false")
            for cell, text in zip(column.values, texts, strict=True)
        )
        if meaning and meaning.rank <= Rank.USUAL and not understood:
            if meaning.field == "contract.type" and self.untyped:
                return [meaning.field]
            if meaning.field in (*_CODED, "contract.right", "contract.kind") and self._is_open(meaning.field):
                return [meaning.field]
        is_misspelt = any(
            get_close_matches(text.lower(), ("american", "bermudan"), 1, _ALIKE) for text in texts[:_SAMPLE]
        )
        if (
            is_misspelt
            and not understood
            and _CODED["contract.exercise"].search(name)
            and self._is_open("contract.exercise")
        ):
            return ["contract.exercise"]
        if (_RESULTS.search(name) and "dividend" not in name) or is_nothing:
            return []
        if self.untyped and _EXOTIC.search(name) and not understood:
            is_level = re.search("barrier|knock|^(h|ko|ki)", name) and column.numbers
            return ["contract.barrier" if is_level else "contract.type"]
        is_coded = all(len(text) <= _LONGEST_CODE or text.lower() in ("true", "false") for text in texts)
        found = [field for field, words in _CODED.items() if is_coded and words.search(name) and not understood]
        found = [field for field in found if self._could_be_coded(column, field)]
        if column.has_figures or any(text.lower() in ("daily", "weekly", "monthly", "discrete") for text in texts):
            found += [
                field for field, words in _FIGURES.items() if words.search(name) and self._could_be(column, field)
            ]
            found += filter(None, [nearest_field(column, self.columns, self.types)])
        found = [field for field in dict.fromkeys(found) if self._is_open(field)]
        return ["multiplier"] if "multiplier" in found else found

    def by_signs(self, column: Column) -> list[str]:
        """The field that whole numbers of both signs suggest: they look like positions, under any heading."""
        numbers = column.numbers
        if not numbers or len(numbers) < len(column.values) or min(numbers) >= 0 or self.signed:
            return []
        if _RESULTS.search(column.bare) or not all(map(float.is_integer, numbers)) or not self._is_open("side"):
            return []
        if not fed(self.columns, "quantity"):
            return ["quantity"]
        return ["side"] if set(numbers) <= {1, -1} else []

    def _is_open(self, field: str) -> bool:
        """Whether some row has this field, and no column gives it."""
        if field in ("side", "contract.exercise", "contract.average", "contract.right", "contract.kind"):
            term = "knock" if field == "contract.kind" else short(field)
            if fed(self.columns, field) or all(term in stated for stated in self.stated):
                return False
        elif fed(self.columns, field) or (
            field == "market.dividend_yield"
            and (fed(self.columns, "market.dividends") or fed(self.columns, "market.foreign_rate"))
        ):
            return False
        return not self.signed if field == "side" else field in self.fields

    def _could_be_coded(self, column: Column, field: str) -> bool:
        """Whether it holds a few different codes, which are not just those of the default."""
        if field == "contract.average" and column.numbers and not re.search("geometric|type|method", column.bare):
            return False
        meant = {CODES.get(field, {}).get(text_of(cell).lower(), "") for cell in column.values}
        return (
            len(column.values) <= _LONGEST_CODE
            and not meant <= {"european", "buy", "arithmetic"}
            and (set(column.numbers) <= {-1, 0, 1, 2})
        )

    def _could_be(self, column: Column, field: str) -> bool:
        name = column.bare
        if field == "market.valuation_date":
            maturity = fed(self.columns, "contract.maturity")
            return column.has_dates and field not in self.shared and bool(maturity and maturity.has_dates)
        if field in ("quantity", "multiplier"):
            is_other = ("volume" in name and self.has_quotes) or re.search("div|rebate", name)
            is_count = bool(column.numbers) or column.has_unreadable
            return is_count and set(column.numbers) != {1} and not is_other and not _NO_COUNT.search(name)
        if field in ("market.spot", "contract.strike") and name.endswith("_date"):
            return False
        if field == "market.dividend_yield":
            return not _NO_COUNT.search(name)
        if field in NEEDED and (field in self.shared or self.has_quotes):
            # Beside a shared market, or among an option's quotes, a bare Price is the option's own.
            return not re.fullmatch(r"(\w+_)?(price|close|last)|vol\w*me|(fx|exchange)_rate", name) or "spot" in name
        return True


def _plainly(text: str) -> Terms:
    """The terms that a description such as "XYZ American put" leaves little doubt of."""
    terms = terms_in(text, among_others=True) or {}
    if "right" not in terms and terms.get("class") != "option":
        return {}
    kept = {term: value for term, value in terms.items() if term in ("exercise", "average", "side")}
    kind = terms.get("type", "")
    if kind in CONTRACTS or kind in ("digital", "binary"):
        kept["type"] = kind
    if "knock" in terms and (
        "direction" in terms or re.search("knock|^k[io]$", "\n".join(words_in(text)), re.MULTILINE)
    ):
        kept["knock"] = terms["knock"]
    return kept


def _is_all_sides(column: Column) -> bool:
    return all(set(terms_in(text_of(cell)) or ()) == {"side"} for cell in column.values)


def _shown(column: Column) -> str:
    samples = column.samples()
    more = ", …" if len(column.values) > len(samples) else ""
    return f"{column.name} ({', '.join(each[:30] for each in samples)}{more})" if samples else column.name
