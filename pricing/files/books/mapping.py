"""Which field each column of a book feeds, by its heading, its cells and the user's word."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from difflib import get_close_matches

from pricing.case.values import FREQUENCIES, read_flag, spelling
from pricing.contracts import CONTRACTS
from pricing.errors import CaseError, suggest
from pricing.files.books.column import IGNORE, Choices, Column
from pricing.files.books.entries import has_percent, text_of
from pricing.files.books.headings import DAYS, FLAGS, Meaning, Rank, fields, meaning_of, short, units_in, vocabulary
from pricing.files.books.homonyms import EVERYDAY, meant
from pricing.files.books.trade import STOCK
from pricing.files.books.words import CODES, SIGNS, TERMS_OF, WORDED, terms_in
from pricing.models.registry import MARKETS

# What no plain option can do without.
NEEDED = ("contract.strike", "contract.maturity", "market.spot", "market.rate", "market.volatility")
# Settings of one algorithm each, which are also the names of a Greek and of a barrier.
_SETTINGS = ("method.rho", "method.h", "method.direction")
_MAY_BE_WORDS = ("contract.observations", "contract.exercise_times", "contract.knock_in_on", "market.day_count")
# How alike two spellings must be for one to be a slip of the other: about one letter in seven may differ.
_SLIP = 0.85
_SHORTEST_SLIP = 6


def map_columns(columns: Sequence[Column], choices: Choices, shared: Collection[str]) -> None:
    """Set what each column feeds. `shared` are the dotted fields that a shared market gives."""
    _obey(columns, choices)
    free = [column for column in columns if not column.chosen]
    _map_words(columns, free)
    types = types_in(columns)
    rivals = defaultdict[str, list[Column]](list)
    for column in columns:
        if not column.feeds and not column.chosen and (meaning := _meaning(column, columns, types, shared)):
            column.feeds, column.rank = meaning
        if column.feeds and column.feeds not in WORDED:
            rivals[column.feeds].append(column)
    dated = "market.valuation_date" in (*rivals, *shared)
    for field, claimants in rivals.items():
        _keep_one(field, claimants, dated)
    _mend_slips(columns)
    _drop_idle_date(columns, shared)


def fed(columns: Sequence[Column], field: str) -> Column | None:
    return next((column for column in columns if column.feeds == field), None)


def statements(columns: Sequence[Column], count: int) -> list[dict[str, str]]:
    """The terms that these columns state in words, for each of so many rows."""
    stated = [dict[str, str]() for _ in range(count)]
    for column in (column for column in columns if column.feeds in WORDED):
        terms = {cell: column.terms(cell) or {} for cell in column.values}
        for row, cell in zip(stated, column.cells, strict=True):
            row.update(terms.get(cell, {}))
    return stated


def type_of(terms: dict[str, str]) -> str:
    """The type that a row's words give it, where its figures do not say otherwise."""
    if "type" in terms:
        return terms["type"]
    if "knock" in terms or "direction" in terms:
        return "barrier"
    if "average" in terms:
        return "asian"
    if "leg" in terms:
        return "swaption"
    return STOCK if terms.get("class") in (STOCK, "equity") and "right" not in terms else "vanilla"


def types_in(columns: Sequence[Column]) -> set[str]:
    return set(map(type_of, statements(columns, len(columns[0].cells))))


def fields_of(types: Collection[str]) -> set[str]:
    """The dotted fields that trades of these types may have."""
    contracts = [CONTRACTS[each] for each in types if each in CONTRACTS]
    markets = [model for model in MARKETS.values() if any(issubclass(model, each.market) for each in contracts)]
    found = {"quantity", "multiplier"} | ({"market.spot"} if STOCK in types else set())
    found |= {f"contract.{name}" for model in contracts for name in model.model_fields}
    return found | {f"market.{name}" for model in markets for name in model.model_fields}


def _obey(columns: Sequence[Column], choices: Choices) -> None:
    for heading, name in choices.items():
        wanted = " ".join(heading.split())
        found = [column for column in columns if column.name == wanted] or [
            column for column in columns if spelling(column.name) == spelling(wanted)
        ]
        if len(found) != 1:
            raise CaseError(f"There is no column named {heading}. Choose from {', '.join(c.name for c in columns)}.")
        column = found[0]
        column.rank = Rank.CHOSEN
        if name != IGNORE:
            column.feeds = field_named(name)
            column.unit = "days" if spelling(name) == DAYS else ""
            column.codes = _codes(column, column.feeds) if column.feeds in WORDED else {}


def field_named(name: str) -> str:
    """The dotted field that the user means by a name."""
    if spelling(name) == DAYS:
        return "contract.maturity"
    if (meaning := meaning_of(name)) and meaning.rank < Rank.USUAL:
        return meaning.field
    if spelling(name) not in fields():
        known = [*fields(), DAYS]
        hint = f"Did you mean {short(meaning.field)}?" if meaning else suggest(spelling(name), known)
        raise CaseError(f"{name} is not a field that a column can give. {hint}")
    return fields()[spelling(name)]


def _map_words(columns: Sequence[Column], free: Sequence[Column]) -> None:
    """Map columns of words by what they say: one headed type may give rights, and one headed position sides."""
    taken = {column.feeds for column in columns}
    for column in free:
        _recognise(column)
        if column.feeds and column.feeds in taken and column.rank == Rank.OWN and _only_states(column):
            column.feeds, column.remark = "", f"another column is chosen as {short(column.feeds)}"
    own = statements([column for column in columns if column.rank <= Rank.OWN], len(columns[0].cells))
    has_barrier = any(re.search("barrier|knock|^[bh]$", column.bare) for column in columns)
    for column in free:
        # With no barrier in sight, up and down are a view of the market.
        is_a_view = column.feeds == "contract.kind" and not has_barrier
        if column.feeds and column.rank > Rank.OWN and column.values and (is_a_view or not _adds(column, own)):
            column.feeds = ""


def _only_states(column: Column) -> bool:
    return all(set(column.terms(cell) or ()) <= set(TERMS_OF[column.feeds]) for cell in column.values)


def _adds(column: Column, own: list[dict[str, str]]) -> bool:
    """Whether it says, of some row, a term that the row can have, and that no column under a field's own name says."""
    for cell, stated in zip(column.cells, own, strict=True):
        new, kind = set(column.terms(cell) or ()) - set(stated), stated.get("type")
        if kind in CONTRACTS:
            has = {*CONTRACTS[kind].model_fields, "side"} - ({"strike"} if kind not in ("asian", "lookback") else set())
            has |= {"leg"} if kind == "swaption" else set()
            new &= has | (set(TERMS_OF["contract.kind"]) if "kind" in has else set())
        if new:
            return True
    return False


def _recognise(column: Column) -> None:
    flag = FLAGS.get(column.bare.replace("_", ""))
    if flag and column.values and (codes := _flags(column, *flag[1:])):
        column.feeds, column.rank, column.codes = fields()[flag[0]], Rank.USUAL, codes
        return
    if not (meaning := meaning_of(column.title)):
        return
    field, rank = meaning
    if field not in WORDED:
        # These fields' names are as often headings over words.
        other = {"position": "side", "direction": "side", "payoff": "contract.type"}.get(column.bare)
        if not other:
            return
        field, rank = other, Rank.LOOSE
    others = ("contract.right", "contract.exercise", "side") if rank < Rank.LOOSE else ()
    for vocabulary_of in (field, *others):
        column.codes = _codes(column, vocabulary_of)
        said = [terms for cell in column.values if (terms := column.terms(cell))]
        if rank == Rank.LOOSE and len(said) < len(column.values):
            column.codes = {}  # Among tickers, a C is no call.
            said = [terms for cell in column.values if (terms := column.terms(cell))]
        # Another field's abbreviations are believed only if they account for every cell, and differ.
        is_pair = len(said) == len(column.values) > 1 and {"exercise": "bermudan"} not in said
        if said and (vocabulary_of == field or is_pair):
            break
    else:
        said = []
    if rank == Rank.LOOSE and 2 * len(said) < max(len(column.values), 1):
        said = []
    if said:
        stated = {term for terms in said for term in terms}
        named = next((each for each in (field, *WORDED) if stated & set(TERMS_OF[each])), field)
        column.feeds, column.rank = named, rank
    elif rank <= Rank.SYNONYM or (rank == Rank.USUAL and column.has_unreadable and not column.values):
        column.feeds, column.rank, column.codes = field, rank, {}
    else:
        column.codes = {}


def _codes(column: Column, field: str) -> dict[str, str]:
    texts = {text_of(cell).lower() for cell in column.values}
    if flag := FLAGS.get(column.bare.replace("_", "")):
        return _flags(column, *flag[1:]) or dict(CODES[field])
    signs = set(column.numbers) <= {1, -1} and len(column.numbers) == len(column.values)
    if field in SIGNS and signs and (-1 in column.numbers or field == "side") and column.bare != "position":
        return {text: SIGNS[field]["-1" if "-" in text or "−" in text or "(" in text else "1"] for text in texts}
    return dict(CODES[field])


def _flags(column: Column, yes: str, no: str) -> dict[str, str]:
    try:
        return {text_of(cell).lower(): yes if read_flag(text_of(cell)) else no for cell in column.values}
    except ValueError:
        return {}


def _meaning(column: Column, columns: Sequence[Column], types: set[str], shared: Collection[str]) -> Meaning | None:
    """The field that a column of figures would feed, if no other had a better claim."""
    meaning, name = meant(column, meaning_of(column.title), columns, types, shared), column.bare
    if name in ("dividend", "div") and ("%" in column.title + column.under or any(map(has_percent, column.values))):
        meaning = Meaning("market.dividend_yield", Rank.USUAL)
    if name in ("lot_size", "lotsize") and any(each.bare in ("lots", "num_lots", "contracts") for each in columns):
        # Beside a plain quantity it is in doubt, since that may already count units.
        counted = any(each.bare in ("qty", "quantity") for each in columns)
        meaning = None if counted else Meaning("multiplier", Rank.USUAL)
    if meaning and meaning.field in _SETTINGS and not any(each.bare == "algorithm" for each in columns):
        meaning = Meaning("contract.barrier", Rank.LOOSE) if name == "h" else None
    if not meaning or meaning.field in WORDED or column.remark:
        return None
    field, rank = meaning
    # A barrier with a duration is a Parisian under the wrong type, and must fail.
    having = types | {"parisian"} if "barrier" in types and name == "duration" else types
    applies = field in fields_of(having)
    if EVERYDAY.fullmatch(short(field)) and not applies:
        return None
    if rank <= Rank.SYNONYM or field == "id":
        return meaning
    if not column.has_figures and field not in _MAY_BE_WORDS:
        return None
    if not applies or not (column.values or column.has_unreadable):
        return None
    if name == "q" and _is_counts(column):
        return None  # It may be the quantity.
    if rank == Rank.LOOSE and field in shared:
        return None
    if rank == Rank.LOOSE and name == "time" and column.has_dates:
        return None  # It is more likely when the row was written.
    return meaning


def _keep_one(field: str, claimants: list[Column], dated: bool) -> None:
    def claim(column: Column) -> tuple[bool, bool, Rank]:
        # A date is of no use with no day to count from, and in a chain of quotes Vol is the volume.
        useless = (field == "contract.maturity" and column.has_dates and not dated) or looks_like_volume(column)
        return not column.chosen, useless or not column.values, column.rank

    best, *others = sorted(claimants, key=claim)
    for column in others:
        tied = claim(column) == claim(best) and field != "id" and list(column.cells) != list(best.cells)
        if tied and field == "contract.maturity" and column.has_dates != best.has_dates and not best.chosen:
            best, column, tied = (*sorted((best, column), key=lambda each: not each.has_dates), False)
        if tied and best.chosen:
            raise CaseError(f"{best.name} and {column.name} are both chosen as {short(field)}. Choose one.")
        column.feeds, column.remark = "", f"{short(field)} is read from {best.name}"
        if tied:
            column.ask(
                f"There are two columns for {short(field)}. Is it {column.name}, rather than {best.name}?", field
            )


def looks_like_volume(column: Column) -> bool:
    return column.bare == "vol" and _is_counts(column)


def _is_counts(column: Column) -> bool:
    """Whether it holds whole numbers, with nothing to say that they are rates."""
    marked = {"%", "basis points"} & set(units_in(f"{column.title} {column.under}"))
    return not marked and bool(column.bare_numbers) and all(map(float.is_integer, column.bare_numbers))


def _mend_slips(columns: Sequence[Column]) -> None:
    """Read a misspelt heading as a field that has no default, since every row would fail without it."""
    for column in columns:
        if column.feeds or column.chosen or column.remark or len(column.bare) < _SHORTEST_SLIP:
            continue
        absent = [field for field in NEEDED if not fed(columns, field)]
        spellings = {short(field): field for field in absent}
        spellings |= {name: each.field for name, each in vocabulary().items() if each.field in absent}
        near = get_close_matches(column.bare.replace("_", ""), spellings, 1, _SLIP)
        # A further word, as in strike_2 or spot_price_t1, is no slip.
        if near and near[0] not in column.bare.replace("_", "") and column.has_figures and not meaning_of(column.title):
            column.feeds, column.rank = spellings[near[0]], Rank.LOOSE


def _drop_idle_date(columns: Sequence[Column], shared: Collection[str]) -> None:
    """Leave a column such as As of unread where no time is counted from it."""
    today = fed(columns, "market.valuation_date")
    if not today or today.rank < Rank.USUAL or shared:
        return
    timed = (column for column in columns if column is not today and column.feeds.startswith(("contract.", "market.")))
    texts = (text_of(cell) for column in timed if column.feeds not in WORDED for cell in column.values)
    maturity = fed(columns, "contract.maturity")
    if not (maturity and maturity.has_dates) and not any(map(_needs_today, texts)):
        today.feeds, today.remark = "", "no time is a date"


def _needs_today(text: str) -> bool:
    is_dated = text.count("-") > 1 or text.count("/") > 1 or text.count(".") > 1
    return is_dated or spelling(text) in FREQUENCIES or (text[-1:].isalpha() and not terms_in(text))
