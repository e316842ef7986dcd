"""The `book` command."""

import logging
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from rich.console import Console
from rich.progress import track

from pricing import CaseError
from pricing.files.books import Book, Choices
from pricing.files.books.column import IGNORE
from pricing.files.books.mapping import field_named
from pricing.files.books.words import WORDED
from pricing.files.outputs import Rescued, rescue, save_or_rescue
from pricing.files.sheets import as_text, write_table
from pricing.risk import book
from pricing.risk.cluster import price_on_cluster
from pricing.risk.workers import price_book

# So many rows' faults and warnings are repeated on the screen. The output has them all.
MOST_SHOWN = 10


def choices_of(columns: Sequence[str], ignored: Sequence[str]) -> Choices:
    """What the options --column and --ignore say of each heading."""
    choices = dict.fromkeys(ignored, IGNORE)
    for option in columns:
        field, _, heading = (part.strip() for part in option.partition("="))
        if not field or not heading:
            raise CaseError(f"--column {option} is not FIELD=HEADING. Write it like --column exercise=Style.")
        earlier = choices.setdefault(heading, field)
        # A column of words gives every term that it states.
        if earlier != field and not (earlier and {field_named(earlier), field_named(field)} <= set(WORDED)):
            raise CaseError(f"The column {heading} is given as {field}, and also as {earlier or 'ignored'}. Keep one.")
    return choices


def run(trades: Book, request: book.Request, out: Path | None, cores: int | None, scheduler: str | None) -> int:
    """Price the book and write it out. Returns the exit status."""
    for note in trades.notes:
        _tell(note)
    lines, console = [book.Line("")] * len(trades.trades), Console(stderr=True)
    if scheduler:
        finished = price_on_cluster(trades.trades, request, scheduler, _tell, cores)
        # Dask would log each failed attempt to reach a lost scheduler, with its traceback.
        logging.disable()
    else:
        finished = price_book(trades.trades, request, cores=cores)
    for index, line in track(
        finished, "Pricing", len(lines), console=console, transient=True, disable=not console.is_terminal
    ):
        lines[index] = line
    rows = list(book.table(trades.trades, lines, request))
    try:
        if out:
            _save(rows, out)
        else:
            _print(rows)
    finally:
        _tell_of_rows(trades, lines)
    return int(any(line.failed for line in lines))


def _tell(text: str) -> None:
    print(text, file=sys.stderr)


def _tell_of_rows(trades: Book, lines: Sequence[book.Line]) -> None:
    warned = [f"Row {trade.row}: {text}" for trade in trades.trades for text in trade.warnings]
    failed = [line.status for line in lines if line.failed]
    for text in (*warned[:MOST_SHOWN], *failed[:MOST_SHOWN]):
        _tell(text)
    if count := sum(line.status.startswith("ok:") for line in lines):
        _tell(f"{count:,} of {len(lines):,} rows have a warning in their status.")
    if failed:
        _tell(f"{len(failed):,} of {len(lines):,} rows failed.")


def _save(rows: list[tuple[object, ...]], out: Path) -> None:
    try:
        save_or_rescue(out, partial(write_table, rows=rows))
    except Rescued:
        raise
    except CaseError as error:
        sys.stdout.write(as_text(rows))
        raise CaseError(f"{error} No other folder took the results either, so they were printed.") from None


def _print(rows: list[tuple[object, ...]]) -> None:
    if hasattr(sys.stdout, "reconfigure") and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")
    try:
        sys.stdout.write(as_text(rows))
        sys.stdout.flush()
    except BrokenPipeError:
        raise  # The reader has all that it wants.
    except OSError as error:
        sys.stdout = None  # Otherwise it would be flushed again, and that error would hide this one.
        cause = f"The output cannot be used: {error.strerror}."
        raise rescue(Path("prices.csv"), partial(write_table, rows=rows), cause) from None
