"""Which layout a file of quotes has."""

from os import PathLike
from pathlib import Path

from pricing.errors import CaseError
from pricing.files.cells import Row
from pricing.quotes import titles
from pricing.quotes.chains import Chain
from pricing.quotes.fx import Pillars, heads_fx
from pricing.quotes.headings import LEVELS, TIMES, role_of
from pricing.quotes.matrices import Matrix, heads_matrix
from pricing.quotes.sheet import Sheet, has_figure, is_blank

Layout = Chain | Matrix | Pillars
LOOKED_FOR = (
    "These were looked for: a table with a strike, an expiry, call or put, and a bid and ask, a price or a volatility; "
    "a matrix of volatilities by strike and expiry; and currency quotes under ATM, 25RR and 25BF."
)
_KEYS = {*LEVELS, *TIMES, "right", "symbol", "side", "bid", "ask", "mid", "last", "volatility", "vol"}


def _fitness(row: Row) -> float:
    if len(row) < 2:
        return 0
    if heads_fx(row):
        return 20
    roles = {role_of(cell)[0] for cell in row} & _KEYS
    if len(roles) > 1 and not any(map(has_figure, row)):
        return 2 + len(roles)
    # A line such as "Spot, 100" heads nothing.
    if role_of(row[0])[0] in ("", "delta", *LEVELS, *TIMES) and heads_matrix(row):
        return 3.5 if sum(map(has_figure, row)) > 1 else 3
    return len(roles) / 2 + min(len(row), 50) / 1000


def open_quotes(path: Path) -> Layout:
    sheet = Sheet(path, _fitness)
    lacks = ""
    if sheet.body and heads_fx(sheet.headings):
        return Pillars(sheet)
    if sheet.body and heads_matrix(sheet.headings):
        if (matrix := Matrix(sheet)).is_labelled:
            return matrix
    elif sheet.body:
        if not (missing := (chain := Chain(sheet)).lacks(titles.stated(sheet))):
            return chain
        lacks = f" It has no {', and no '.join(missing)}." * (len(missing) < 3)
    raise CaseError(f"{path} holds no option quotes that can be read.{lacks} {LOOKED_FOR}")


def looks_like_quotes(path: str | PathLike[str]) -> bool:
    """Whether a file is better fitted than opened as a book. It never raises."""
    try:
        layout = open_quotes(Path(path))
    except Exception:
        # Whoever opens the file next tells of its fault.
        return False
    if not isinstance(layout, Chain):
        return True
    if "position" in layout.roles:
        return False
    if layout.roles >= {"bid", "ask"} or 0 not in layout.sides:
        return True
    # A book also has strikes, expiries and volatilities, but beside a right and other terms.
    known = all(is_blank(cell) or role_of(cell)[0] for cell in layout.sheet.headings)
    return known and (not layout.has_volatilities if layout.has_prices else not layout.roles & {"right", "style"})
