"""Controls that choose an input, and how far to move it."""

from collections.abc import Mapping

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QLineEdit, QSpinBox, QWidget

from pricing.case.values import read_number
from pricing.risk.inputs import Input
from pricing.risk.scenarios import Range
from workbench.widgets.basic import having, label, restyle, spaced


def unit_of(moved: Input) -> str:
    """The unit in which an input is moved."""
    days = moved.field == "market.days_forward"
    return {"relative": "%", "points": "points"}.get(moved.kind, "days" if days else moved.about.unit)


def move_text(moved: Input, move: float) -> str:
    return (f"{move:+.4g}" if move else "0") + "%" * (moved.kind == "relative")


def level_text(moved: Input, move: float) -> str:
    value = moved.after(move)
    return f"{100 * value:.5g}%" if moved.kind == "points" else f"{value:,.6g}"


class NumberEdit(QLineEdit):
    """A line that reads any spelling of a number, whatever the locale, and is marked while it holds none."""

    def __init__(self, name: str, characters: int = 6, blank: str = "") -> None:
        super().__init__(placeholderText=blank)
        self.setAccessibleName(name)
        self.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * characters) + 12)
        self.textChanged.connect(self._check)

    def number(self) -> float:
        return read_number(self.text().strip().removesuffix("%") or self.placeholderText())

    def _check(self) -> None:
        try:
            self.number()
            problem = ""
        except ValueError as error:
            problem = str(error) if self.text() else ""
        restyle(self, "faulty", bool(problem))
        self.setToolTip(problem.replace("<", "‹"))


class InputBox(QComboBox):
    def __init__(self, name: str) -> None:
        super().__init__(sizeAdjustPolicy=QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.setAccessibleName(name)
        self.setMaxVisibleItems(30)
        self.inputs: Mapping[str, Input] = {}

    @property
    def chosen(self) -> Input:
        return self.inputs[self.currentData()]

    def offer(self, inputs: Mapping[str, Input], *preferred: str) -> None:
        """List these inputs. The choice stays, if it is among them."""
        wanted = next(field for field in (self.currentData(), *preferred, *inputs) if field in inputs)
        if list(inputs) != list(self.inputs):
            self.clear()
            for field, each in inputs.items():
                self.addItem(each.about.label, field)
        self.inputs = inputs
        self.setCurrentIndex(self.findData(wanted))


class RangeEdit(QWidget):
    changed = Signal()

    def __init__(self, name: str, points: int) -> None:
        super().__init__()
        self.box, self.unit = InputBox(f"{name}: input"), label("", "muted")
        self.low, self.high = NumberEdit(f"{name}: from", 5), NumberEdit(f"{name}: to", 5)
        self.points = having(
            QSpinBox(minimum=2, maximum=101, value=points), accessibleName=f"{name}: cells", suffix=" cells"
        )
        self.points.setButtonSymbols(QSpinBox.ButtonSymbols.NoButtons)
        self.points.setKeyboardTracking(False)
        self._maturity, self._suggested = 1.0, ("", "", 0.0, 0.0)
        row = spaced(QHBoxLayout(self), 5)
        ends = (self.low, label("to", "muted"), self.high)
        for each in (label(name, "strong"), self.box, *ends, self.unit, self.points):
            row.addWidget(each)
        self.box.activated.connect(lambda *_: self._suggest())
        for signal in (self.box.activated, self.low.textEdited, self.high.textEdited, self.points.valueChanged):
            signal.connect(lambda *_: self.changed.emit())

    def offer(self, inputs: Mapping[str, Input], maturity: float, *preferred: str) -> None:
        self._maturity = maturity
        self.box.offer(inputs, *preferred)
        self._suggest()

    def range(self) -> Range:
        """The range as typed. Raises ValueError with what is wrong."""
        low, high = sorted((self.low.number(), self.high.number()))
        chosen = Range(self.box.chosen, low, high, self.points.value())
        if len(chosen.moves) < 2:
            raise ValueError(f"Give {chosen.input.about.label.lower()} a range with two different ends.")
        return chosen

    def _suggest(self) -> None:
        """Fill in the input's usual range. One that was typed lasts until the input or its usual size changes."""
        chosen = self.box.chosen
        suggested = (chosen.field, unit_of(chosen), *chosen.usual_moves(self._maturity))
        if suggested != self._suggested:
            self._suggested = suggested
            self.unit.setText(suggested[1])
            self.low.setText(f"{suggested[2]:g}")
            self.high.setText(f"{suggested[3]:g}")
