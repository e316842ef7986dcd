"""The Book tab's step for columns: what each one feeds, and the questions that hold the pricing back."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QStandardItemModel, QWheelEvent
from PySide6.QtWidgets import QComboBox, QFrame, QHBoxLayout, QScrollArea, QSizePolicy, QVBoxLayout, QWidget

from pricing.files.books import Column
from pricing.files.books.column import IGNORE
from pricing.files.books.headings import DAYS, OF_THE_POSITION, fields, short
from pricing.files.books.notes import reading_of
from workbench.widgets.basic import Line, button, having, label, restyle, spaced

# The parts of a row, and their shares of its width.
PARTS = {"Column": 3, "First values": 4, "Gives": 3, "How it is read": 8}
MARGINS, SPACING = (10, 4, 10, 4), 12
# Most columns are one of these, so they head the list.
USUAL = "type right exercise strike maturity spot rate volatility dividend_yield valuation_date"


def field_title(name: str) -> str:
    titles = {IGNORE: "Ignore", "id": "ID", "side": "Side (buy or sell)", "right": "Right (call or put)"}
    return titles.get(name, name.replace("_", " ").capitalize())


class FieldBox(QComboBox):
    """The choice of a column's field."""

    def __init__(self, heading: str) -> None:
        super().__init__(placeholderText="Choose…", maxVisibleItems=20)
        self.setAccessibleName(f"Field of {heading}")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        first = [*OF_THE_POSITION, *USUAL.split()]
        first.insert(first.index("maturity") + 1, DAYS)
        others = {name: field.partition(".")[0] for name, field in sorted(fields().items()) if name not in first}
        groups = {"": [IGNORE, *first]} | {
            section.upper(): [name for name in others if others[name] == section]
            for section in ("contract", "market", "method")
        }
        model = self.model()
        assert isinstance(model, QStandardItemModel)
        for title, names in groups.items():
            if title:
                self.addItem(title)
                model.item(self.count() - 1).setEnabled(False)
            for name in names:
                self.addItem(field_title(name), name)

    def wheelEvent(self, event: QWheelEvent) -> None:
        # Scrolling the list of columns must not change one on the way.
        event.ignore()


class ColumnRow(QFrame):
    """One column. `chosen` carries the name of a field, or IGNORE."""

    chosen = Signal(str)

    def __init__(self, heading: str) -> None:
        super().__init__()
        self.setObjectName("column")
        self.name, self.samples, self.box = Line("strong"), Line("muted"), FieldBox(heading)
        self.reading, self.answers = label(wrap=True), QWidget()
        self.name.say(heading)
        self.box.activated.connect(lambda: self.chosen.emit(self.box.currentData()))
        self._buttons, told = spaced(QHBoxLayout(self.answers), 6), QWidget()
        lines = spaced(QVBoxLayout(told), 4)
        lines.addWidget(self.reading)
        lines.addWidget(self.answers)
        _side_by_side(self, (self.name, self.samples, self.box, told))

    def show_column(self, column: Column, choice: str | None) -> None:
        """Show how a column is read. `choice` is the user's own, if there is one."""
        self.samples.say("  ·  ".join(column.samples(4)) or "empty")
        feeds = DAYS if choice == DAYS else short(column.feeds)
        self.box.setCurrentIndex(-1 if column.question else self.box.findData(feeds))
        self.reading.setText(column.question or _reading(column))
        restyle(self.reading, "state", "warning" if column.question else "" if column.feeds else "stale")
        for part in (self, self.box):
            restyle(part, "doubtful", bool(column.question))
        while item := self._buttons.takeAt(0):
            if old := item.widget():
                old.hide()
                old.deleteLater()
        self.answers.setVisible(bool(column.question))
        if column.question:
            names = [*map(short, column.guesses), IGNORE]
            for name in names:
                text = "Maturity in years" if name == "maturity" and DAYS in names else field_title(name)
                self._buttons.addWidget(button(text, partial(self.chosen.emit, name)))
            self._buttons.addStretch()


class ColumnsPage(QFrame):
    """All of a book's columns. `chosen` carries a heading and its field."""

    chosen = Signal(str, str)
    forgotten = Signal()
    accepted = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("card")
        self.rows: dict[str, ColumnRow] = {}
        self.state = label(role="strong", wrap=True)
        self.forget = button("Forget my choices", self.forgotten.emit, role="plain")
        self.accept = button("Price the book", self.accepted.emit, role="primary")
        self._scroll = having(QScrollArea(widgetResizable=True), objectName="columns", accessibleName="Columns")
        self._scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        # Always there, so that the rows stay under their titles.
        self._scroll.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        titles, foot = having(QFrame(), objectName="column"), spaced(QHBoxLayout(), 6, (10, 8, 8, 8))
        _side_by_side(titles, [label(title, "muted") for title in PARTS])
        foot.addWidget(self.state, 1)
        foot.addWidget(self.forget)
        foot.addWidget(self.accept)
        head = spaced(QHBoxLayout(), 0, (0, 2, self._scroll.verticalScrollBar().sizeHint().width(), 0))
        head.addWidget(titles)
        lines = spaced(QVBoxLayout(self), 0)
        lines.addLayout(head)
        lines.addWidget(self._scroll, 1)
        lines.addLayout(foot)

    def show_columns(self, columns: Sequence[Column], choices: dict[str, str], fault: str = "") -> None:
        """List the columns. `fault` is anything but a question that keeps the book from being priced."""
        columns = [column for column in columns if column.title or column.values]
        if [column.name for column in columns] != list(self.rows):
            self._build(columns)
        for column in columns:
            self.rows[column.name].show_column(column, choices.get(column.name))
        asked = [column.name for column in columns if column.question]
        waiting = f"Pricing waits for your answer on {' and '.join(asked)}." if asked else ""
        settled = "Nothing is in doubt. " + (
            "Your choices are kept for the next file with these headings."
            if choices
            else "Change any column if need be."
        )
        self.state.setText(f"{fault} {waiting}".strip() or settled)
        restyle(self.state, "state", "warning" if fault or asked else "")
        self.accept.setEnabled(not (fault or asked))
        self.forget.setEnabled(bool(choices))

    def _build(self, columns: Sequence[Column]) -> None:
        """Make the rows, questions first so that none is out of sight. The order stays while they are answered."""
        self.rows, inside = {column.name: ColumnRow(column.name) for column in columns}, QWidget()
        lines = spaced(QVBoxLayout(inside), 0)
        for column in sorted(columns, key=lambda each: not each.question):
            self.rows[column.name].chosen.connect(partial(self.chosen.emit, column.name))
            lines.addWidget(self.rows[column.name])
        lines.addStretch()
        self._scroll.setWidget(inside)


def _side_by_side(frame: QFrame, parts: Sequence[QWidget]) -> None:
    row = spaced(QHBoxLayout(frame), SPACING, MARGINS)
    for part, share in zip(parts, PARTS.values(), strict=True):
        policy = part.sizePolicy()
        policy.setHorizontalPolicy(QSizePolicy.Policy.Ignored)
        part.setSizePolicy(policy)
        row.addWidget(part, share)


def _reading(column: Column) -> str:
    if column.feeds:
        text = f"As {reading_of(column).replace('_', ' ')}"
    else:
        text = "Not used" + f": {column.remark}" * bool(column.remark)
    return text + ", by your choice" * column.chosen
