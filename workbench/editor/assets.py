"""A basket's assets, one a row."""

from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QVBoxLayout, QWidget

from pricing import CaseError
from pricing.case.fields import About
from pricing.files.pasted_baskets import COLUMNS, pasted_assets
from pricing.files.sheets import Figures
from pricing.models.basket.market import MOST_ASSETS
from workbench.editor.grid import Grid
from workbench.editor.inputs import Input
from workbench.editor.text import from_text, to_text
from workbench.regional import copy_rows, decimal_mark
from workbench.state.baskets import new_asset
from workbench.state.drafts import Draft, abouts_of, asset_in_effect
from workbench.widgets.basic import button, having, label, restyle, spaced

HEADINGS = ("Name", "Spot", "Vol. (%)", "Yield (%)")
HINT = "<p>Type in a cell, or paste rows of name, spot, volatility and yield from a spreadsheet.</p>"


class Assets(Input):
    """The table of assets. `opened` asks for all the fields of one, by its number from 1."""

    opened = Signal(int)
    below: QWidget

    def __init__(self, about: About, default: Any) -> None:
        self.table, self.note = having(Grid("Assets"), toolTip=HINT), label("", "caption", wrap=True)
        self.buttons = {
            "add": having(button("+", self.add), toolTip="Add an asset"),
            "remove": having(button("−", self.remove), toolTip="Remove the selected assets, or the last (Delete)"),
            "paste": having(button("Paste", self.paste), toolTip=HINT),
            "details": having(
                button("Details…", lambda: self.opened.emit(max(self.table.currentRow(), 0) + 1)),
                toolTip="The selected asset's curves, dividends, fixings and smile",
            ),
        }
        super().__init__(about, default, self.buttons["add"])
        self.control.setAccessibleName("Add an asset")
        self.buttons["remove"].setAccessibleName("Remove assets")
        self.row.setSpacing(2)
        for each in self.buttons.values():
            self.row.addWidget(each)
        self.row.addStretch()
        self.below, self._assets, self._pasted = QWidget(), list[Draft](), list[Draft]()
        column = spaced(QVBoxLayout(self.below), 2)
        column.addWidget(self.table)
        column.addWidget(self.note)
        self.note.hide()
        self.table.setColumnCount(len(COLUMNS))
        self.table.setHorizontalHeaderLabels(HEADINGS)
        self.table.verticalHeader().hide()
        self.table.typed.connect(self._take)
        self.table.paste_asked.connect(self._paste_here)
        self.table.copy_asked.connect(self.copy)
        self.table.removal_asked.connect(self.remove)
        self.table.cellDoubleClicked.connect(self._open_if_fixed)

    def show_value(self, value: Any) -> None:
        self._assets = assets = list(value or ())
        cells = [[_cell(asset, name) for name in COLUMNS] for asset in assets]
        fixed = [(row, column) for row, each in enumerate(cells) for column, (_, typed) in enumerate(each) if not typed]
        self.table.fill([[text for text, _ in each] for each in cells], fixed)
        self.buttons["add"].setEnabled(len(assets) < MOST_ASSETS)
        self.buttons["remove"].setEnabled(len(assets) > 1)
        if assets != self._pasted:
            self.note.hide()

    def explain(self, error: CaseError | None, field: str) -> str:
        lines, faults = [], {}
        for place, text in error.problems if error else ():
            number, _, name = place.removeprefix(f"{field}.").partition(".")
            if place == field:
                lines.append(text)
            elif place.startswith(f"{field}.") and number.isdigit() and int(number) <= len(self._assets):
                asset = self._assets[row := int(number) - 1]
                about = abouts_of(asset).get(name)
                what = f", {about.label.lower()}" if about else ""
                lines.append(f"{asset.get('name') or f'Asset {number}'}{what}: {text}")
                faults[row, COLUMNS.index(name) if name in COLUMNS else 0] = lines[-1]
        self.table.mark(faults)
        return "\n".join(lines)

    def set_faulty(self, faulty: bool) -> None:
        restyle(self.table, "faulty", faulty)

    def add(self) -> None:
        if len(self._assets) < MOST_ASSETS:
            self.edited.emit([*self._assets, new_asset(self._assets)])
            self.table.setFocus()
            self.table.setCurrentCell(len(self._assets) - 1, 0)

    def remove(self) -> None:
        """Remove the selected assets, or the last. One always stays."""
        rows = {each.row() for each in self.table.selectedIndexes()} or {len(self._assets) - 1}
        self.edited.emit([each for row, each in enumerate(self._assets) if row not in rows] or self._assets[:1])

    def paste(self) -> None:
        """Replace the table with the clipboard's rows. An asset that is there already keeps its other fields."""
        try:
            rows, note = pasted_assets(QGuiApplication.clipboard().text(), decimal_mark())
            known = {each.get("name"): each for each in self._assets}
            self._pasted = [_updated(known.get(each.get("name"), {}), each) for each in rows]
            self.edited.emit(self._pasted)
        except ValueError as error:
            note = f"Nothing was changed. {error}"
        self.note.setText(note)
        self.note.setVisible(bool(note))

    def copy(self) -> None:
        def copied(asset: Draft, name: str) -> Any:
            text, typed = _cell(asset, name)
            return text if name == "name" else Figures(text + "%" * (name != "spot")) if typed and text else ""

        copy_rows([HEADINGS, *([copied(asset, name) for name in COLUMNS] for asset in self._assets)])

    def _paste_here(self) -> None:
        """Paste one cell at the cursor, or several as the whole table."""
        words, item = QGuiApplication.clipboard().text().split(), self.table.currentItem()
        if item and len(words) == 1 and ";" not in words[0] and words[0].count(",") < 2:
            self._take(item.row(), item.column(), words[0])
        else:
            self.paste()

    def _take(self, row: int, column: int, text: str) -> None:
        asset, name = dict(self._assets[row]), COLUMNS[column]
        if _cell(asset, name)[1]:
            asset[name] = from_text(abouts_of(asset)[name], text)
            given = {field: value for field, value in asset.items() if value is not None}
            self.edited.emit([given if index == row else each for index, each in enumerate(self._assets)])

    def _open_if_fixed(self, row: int, column: int) -> None:
        if not _cell(self._assets[row], COLUMNS[column])[1]:
            self.opened.emit(row + 1)


def _cell(asset: Draft, name: str) -> tuple[str, bool]:
    """A cell's text, and whether it is a value to type rather than a word for what the details hold."""
    about, value = abouts_of(asset).get(name), asset.get(name)
    if about is None:
        return "smile", False
    if not about.when(asset):
        return asset_in_effect(asset).get("underlying", "currency"), False
    return ("curve", False) if isinstance(value, list) else (to_text(about, value), True)


def _updated(asset: Draft, row: Draft) -> Draft:
    """An asset with a pasted row's values. A pasted volatility takes the place of a smile."""
    return asset | row | ({"model": "black_scholes"} if "volatility" in row.keys() - abouts_of(asset).keys() else {})
