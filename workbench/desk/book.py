"""The book view: a file of trades, priced on all cores, with totals and a scenario."""

import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from PySide6.QtCore import QModelIndex, QSettings, Qt, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QCheckBox, QComboBox, QFileDialog, QFrame, QHBoxLayout, QMenu, QVBoxLayout, QWidget

from pricing import CaseError
from pricing.files.books import Book, Choices, Column, Trade, Unanswered, book_of, headings_of, read_rows
from pricing.files.books.column import IGNORE
from pricing.files.books.headings import DAYS
from pricing.files.text import write_bytes
from pricing.risk.book import GREEKS, Line, Request, Shock
from pricing.risk.workers import price_book
from workbench import wording
from workbench.desk.answers import Answers, key_of
from workbench.desk.columns import ColumnsPage
from workbench.desk.market_button import MarketButton
from workbench.desk.ranges import NumberEdit
from workbench.examples import BOOK_TEMPLATE
from workbench.state.document import Document
from workbench.state.jobs import Job, Jobs
from workbench.widgets.basic import button, having, label, restyle, spaced
from workbench.widgets.dialogs import ask_save_path, report
from workbench.widgets.sheet import Sheet
from workbench.widgets.theme import THEMES, Theme

FILTER = "Books (*.csv *.tsv *.txt *.xlsx *.xlsm *.xls *.ods);;All files (*)"
WELCOME = "A book is a table with one trade a row. Open one, or start from the template."
INVITATION = "Drop a book here\n\nCSV, TSV, xlsx, xls or ods"
SHOCKS = {"spot": "%", "volatility": "points", "rates": "points", "roll": "days"}
BATCH_SECONDS = 0.2
# In pixels. On a small screen the rarely used boxes give way, so that the bar does not widen the window.
NARROWEST_BOX = 50


class BookView(QWidget):
    opened = Signal(object)

    def __init__(self, jobs: Jobs, document: Document, settings: QSettings) -> None:
        super().__init__()
        self._jobs, self.theme = jobs, THEMES["light"]
        self._answers = Answers(settings)
        self.path: Path | None = None
        # The open file's headings, the user's word on them, and whether it has been read without being priced.
        self._headings, self._choices, self._unpriced = list[str](), dict[str, str](), False
        self.notes = label(role="muted", wrap=True)
        self.columns, self._foot = ColumnsPage(), having(QFrame(), objectName="card")
        self.columns_button = having(
            button("Columns", self._toggle_columns), checkable=True, toolTip="See and change what each column gives"
        )
        self.invitation = having(label(INVITATION), objectName="drop", alignment=Qt.AlignmentFlag.AlignCenter)
        self.market_button = MarketButton(document)
        self.book, self.lines, self.request = Book([], []), dict[int, Line](), Request()
        self.sheet = Sheet("Book")
        self.message = label(WELCOME, wrap=True)
        self.totals = label(role="strong", wrap=True)
        self.greeks = having(QCheckBox("Greeks"), toolTip="Each position's Greeks, in desk units")
        self.decimal = _box("Decimal mark", {"Decimals as found": None, "1,250.5": "point", "1.250,5": "comma"})
        self.dates = _box("Order of dates", {"Dates as found": None, "Day first": "dmy", "Month first": "mdy"})
        self.shocks = {name: NumberEdit(f"Scenario: {name}", 5, "0") for name in SHOCKS}
        self._lay_out()
        self._close_columns()
        self.columns.chosen.connect(self._choose)
        self.columns.forgotten.connect(lambda: self._keep({}))
        self.columns.accepted.connect(self._accept_columns)
        self.sheet.cells.written, self.sheet.cells.coloured = self._written, self._coloured
        self.sheet.activated.connect(self._open_row)
        for signal in (self.greeks.clicked, self.decimal.activated, self.dates.activated, self.market_button.changed):
            signal.connect(lambda *_: self._read_again())
        for each in self.shocks.values():
            each.editingFinished.connect(self._rerun_if_changed)

    def set_theme(self, theme: Theme) -> None:
        self.theme = theme

    def open(self, path: Path) -> None:
        self.path = path
        self._close_columns()
        self.run()

    def _close_columns(self) -> None:
        self.show_columns(False)
        self.columns_button.setEnabled(False)

    def choose_and_open(self) -> None:
        name, _ = QFileDialog.getOpenFileName(self, "Open a book", str(self.path.parent if self.path else ""), FILTER)
        if name:
            self.open(Path(name))

    def run(self, *, price: bool = True) -> None:
        """Read the file again, and price it unless a column is in doubt."""
        path, decimal, dates = self.path, self.decimal.currentData(), self.dates.currentData()
        market, answers = self.market_button.market, self._answers.recall()
        try:
            request = self._request()
        except ValueError as error:
            self._say(f"In the scenario: {error}", "refused")
            return
        if path is None:
            return

        def work(job: Job) -> None:
            table = read_rows(path)
            headings = headings_of(table, path.name)
            choices = answers.get(key_of(headings), {})
            job.send(self._recall, headings, choices)
            try:
                book = book_of(table, path.name, decimal, dates, choices=choices, market=market)
            except Unanswered as doubt:
                job.send(self._ask, doubt)
                return
            job.send(self._show_book, book, request)
            batch, sent = [], time.monotonic()
            for each in price_book(book.trades, request, job) if price else ():
                batch.append(each)
                if time.monotonic() > sent + BATCH_SECONDS:
                    job.send(self._add, batch)
                    batch, sent = [], time.monotonic()
            job.send(self._add, batch)

        self._unpriced = not price
        self._begin(Book([], []), request)
        self._say(f"Reading {path.name}…")
        self._jobs.start("book", work, self._refuse, lane="desk", lasting=True)

    def show_columns(self, shown: bool) -> None:
        """Turn to the step for columns, or back to the prices."""
        self.columns_button.setChecked(shown)
        self.columns.setVisible(shown)
        for part in (self.sheet, self._foot):
            part.setVisible(not shown and self.path is not None)
        self.invitation.setVisible(self.path is None)
        self.notes.setVisible(not shown and bool(self.notes.text()))

    def _toggle_columns(self) -> None:
        self.show_columns(self.columns_button.isChecked())
        if self._unpriced and not self.columns_button.isChecked():
            self.run()

    def _accept_columns(self) -> None:
        self.show_columns(False)
        if self._unpriced:
            self.run()

    def _read_again(self) -> None:
        self.run(price=not self.columns_button.isChecked())

    def _choose(self, heading: str, field: str) -> None:
        # A field that is given to one column is taken from any other, unless two columns may share it.
        rivals = {"maturity", DAYS} if field in ("maturity", DAYS) else {field} - {IGNORE, "type", "kind"}
        self._keep({name: each for name, each in self._choices.items() if each not in rivals} | {heading: field})

    def _keep(self, choices: dict[str, str]) -> None:
        self._choices = choices
        self._answers.keep(self._headings, choices)
        self.run(price=False)

    def _recall(self, headings: list[str], choices: Choices) -> None:
        # Earlier choices may spell a heading in another letter case.
        spelt = {name.casefold(): name for name in headings} | {name: name for name in headings}
        self._headings = headings
        self._choices = {spelt.get(name, spelt.get(name.casefold(), name)): field for name, field in choices.items()}

    def _ask(self, doubt: Unanswered) -> None:
        self._unpriced = True
        self._list_columns(doubt.columns, f"This book {doubt.lacks}" if doubt.lacks else "")
        self.show_columns(True)
        self._say(f"{self.path.name if self.path else ''} is not priced yet. Say what the marked columns are.")

    def _list_columns(self, columns: Sequence[Column], fault: str = "") -> None:
        self.columns.show_columns(columns, self._choices, fault)
        self.columns_button.setEnabled(True)

    def _refuse(self, error: CaseError) -> None:
        self._unpriced = True
        self._say(str(error), "refused")

    def _show_book(self, book: Book, request: Request) -> None:
        self._list_columns(book.columns)
        self._begin(book, request)
        chosen = f", with your choices for {', '.join(self._choices)}" * bool(self._choices)
        hint = " Double-click a row to open it." * (not self._unpriced)
        self._say(f"{self.path.name if self.path else ''}{chosen}.{hint}")

    def _request(self) -> Request:
        spot, volatility, rate, days = (each.number() for each in self.shocks.values())
        return Request(self.greeks.isChecked(), Shock(spot, volatility, rate, round(days)))

    def _rerun_if_changed(self) -> None:
        try:
            changed = self._request() != self.request
        except ValueError:
            changed = True
        if changed:
            self._read_again()

    def _lay_out(self) -> None:
        card, template = QFrame(), QMenu(self)
        card.setObjectName("card")
        template.addAction("Price the template", lambda: self.open(BOOK_TEMPLATE))
        template.addAction("Save a copy to fill in…", self._save_template)
        lines = spaced(QVBoxLayout(card), 5, (10, 6, 6, 6))
        top, below = spaced(QHBoxLayout(), 6), spaced(QHBoxLayout(), 5)
        actions = (
            button("Open…", self.choose_and_open, role="primary"),
            button("Template", menu=template),
            button("Reload", self._read_again),
            self.columns_button,
            self.market_button,
        )
        for each in (*actions, self.decimal, self.dates):
            top.addWidget(each)
        top.addStretch()
        top.addWidget(button("Table", menu=self.sheet.menu))
        below.addWidget(label("Scenario", "strong"))
        for name, unit in SHOCKS.items():
            below.addSpacing(8)
            for widget in (label(name.capitalize()), self.shocks[name], label(unit, "muted")):
                below.addWidget(widget)
        below.addSpacing(16)
        below.addWidget(self.greeks)
        below.addStretch()
        lines.addLayout(top)
        lines.addLayout(below)
        lines.addWidget(self.message)
        lines.addWidget(self.notes)
        spaced(QHBoxLayout(self._foot), 0, (10, 6, 6, 6)).addWidget(self.totals)
        column = spaced(QVBoxLayout(self), 6)
        for part, stretch in ((card, 0), (self.invitation, 1), (self.columns, 1), (self.sheet, 1), (self._foot, 0)):
            column.addWidget(part, stretch)
        self.sheet.horizontalHeader().setStretchLastSection(True)
        self.sheet.horizontalHeader().setMaximumSectionSize(4000)
        self.sheet.padding = 9

    def _save_template(self) -> None:
        if path := ask_save_path(self, "Save the template", Path("book.csv"), "CSV (*.csv)"):
            try:
                write_bytes(path, BOOK_TEMPLATE.read_bytes())
            except CaseError as error:
                report(self, "The template was not saved.", str(error))
            else:
                self.open(path)

    def _say(self, text: str, state: str = "") -> None:
        restyle(self.message, "state", state)
        self.message.setText(text)

    def _begin(self, book: Book, request: Request) -> None:
        self.book, self.request, self.lines = book, request, {}
        units = [wording.DESK_UNITS[name] for name in GREEKS * request.greeks]
        headings = ["Trade", "Type", "Quantity", "Price", "Error", "Value"]
        headings += [f"{each.label} {each.unit}".strip() for each in units]
        headings += [*["Scenario P&L"] * any(request.shock), "Status"]
        self.sheet.fill(headings, [self._row(trade, Line("")) for trade in book.trades])
        self.notes.setText("\n".join(book.notes))
        self.notes.setVisible(bool(book.notes) and not self.columns_button.isChecked())
        self._add([])

    def _row(self, trade: Trade, line: Line) -> list[Any]:
        greeks: list[float | None] = [None for _ in GREEKS if self.request.greeks]
        if risk := line.greeks:
            # A rate product's delta and gamma are in rates, which its rho already tells.
            shown = (name for name in GREEKS if risk.dv01 is None or name not in GREEKS[:2])
            greeks = [None] * 2 * (risk.dv01 is not None) + [
                trade.quantity * wording.in_desk_units(risk, name) for name in shown
            ]
        kind = wording.title(str(trade.cells.get("contract.type", "")).strip().lower())
        gain = [line.gain] * any(self.request.shock)
        return [trade.id, kind, trade.quantity, line.price, line.error, line.value, *greeks, *gain, line.status]

    def _add(self, batch: list[tuple[int, Line]]) -> None:
        rows, trades, first = self.sheet.cells.rows, self.book.trades, not self.lines
        for index, line in batch:
            self.lines[index], rows[index] = line, self._row(trades[index], line)
        self.sheet.viewport().update()
        if first or len(self.lines) == len(trades):
            for column in range(len(self.sheet.cells.headings) - 1):
                self.sheet.resizeColumnToContents(column)
                self.sheet.setColumnWidth(column, min(self.sheet.columnWidth(column) + 4, 220))
        self._total()

    def _total(self) -> None:
        """Sum the columns. Deltas and gammas add up only on one underlying, and vegas only on one kind."""
        headings, trades, rows = self.sheet.cells.headings, self.book.trades, self.sheet.cells.rows
        failed, waiting = sum(line.failed for line in self.lines.values()), len(trades) - len(self.lines)
        warned = sum(line.status.startswith("ok:") for line in self.lines.values())
        state = (
            f"{len(trades):,} trades"
            + f", {waiting:,} not priced yet" * bool(waiting)
            + f", {failed:,} failed" * bool(failed)
            + f", {warned:,} with a warning" * bool(warned)
        )
        totals: list[Any] = ["Total", *[None] * (len(headings) - 2), state]
        spots = set(map(_spot, trades)) if not waiting else {None, 0}
        for column, heading in list(enumerate(headings))[5:-1]:
            mixed = len(spots) > 1 and (heading in ("Delta", "Gamma") or (heading.startswith("Vega") and None in spots))
            if trades and not mixed and (heading == "Value" or not waiting):
                totals[column] = float(sum(row[column] or 0 for row in rows))
        self.sheet.footer = [totals]
        sums = (
            f"{heading} {total:,.2f}"
            for heading, total in zip(headings, totals, strict=True)
            if isinstance(total, float)
        )
        restyle(self.totals, "state", "warning" if failed else "")
        self.totals.setText(
            "     ".join([state, *(each.replace(" ", "\u00a0") for each in sums)]) if trades else "No book is open."
        )

    def _written(self, column: int, value: float) -> str:
        if column == 2:
            return f"{value:,.10g}"
        if column == 3:
            return wording.figure(value)
        if column == 4:
            return wording.figure(value, 1) if value >= 1 else f"{value:.1g}"
        return f"{round(value, 2) + 0.0:,.2f}" if abs(value) >= 1 or abs(value) < 1e-7 else wording.figure(value, 2)

    def _coloured(self, row: int, column: int) -> tuple[None, QColor | None]:
        line = self.lines.get(row)
        if line and line.failed:
            return None, QColor(self.theme.error)
        is_warning = line and line.status != "ok" and column == len(self.sheet.cells.headings) - 1
        return None, QColor(self.theme.warning) if is_warning else None

    def _open_row(self, index: QModelIndex) -> None:
        trade = self.book.trades[index.row()]
        try:
            self.opened.emit(trade.case())
        except CaseError as error:
            report(self, "This row is not a whole case.", trade.explain(error))


def _spot(trade: Trade) -> object:
    """A row's spot, as a number if it is one, so that 100 and "100.0" are the same. A basket has its assets."""
    if "market.assets" in trade.cells:
        return str(trade.cells["market.assets"])
    with suppress(CaseError):
        return trade._replace(problems=()).spot()
    return trade.cells.get("market.spot")


def _box(name: str, options: dict[str, str | None]) -> QComboBox:
    box = having(QComboBox(), accessibleName=name, toolTip=f"{name}, where the file leaves it open")
    box.setMinimumWidth(NARROWEST_BOX)
    for text, value in options.items():
        box.addItem(text, value)
    return box
