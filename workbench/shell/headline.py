"""The price, its error, and how it was reached."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QGridLayout, QHBoxLayout, QSizePolicy, QWidget

from pricing import CaseError, Greeks, Result
from pricing.contracts.scripted import Scripted
from pricing.models.basket.market import BasketMarket
from pricing.risk.smile import smiles
from pricing.studies.frames import Frame
from pricing.studies.maps import Maps
from workbench import wording
from workbench.state.session import Session
from workbench.widgets.basic import Line, label, restyle, spaced

_HELD = ("formula held", "strikes held")


def _decimals(result: Result) -> int:
    """The number of decimals that the price is shown with."""
    return len(wording.price_text(result).split()[0].partition("e")[0].partition(".")[2])


class GreeksLine(QWidget):
    def __init__(self) -> None:
        super().__init__(toolTip="Of the model's own price, whichever method is chosen. Past fixings hold still.")
        self.cells = [(label("", "muted"), label("", "strong"), label("", "unit")) for _ in range(6)]
        # What stays put as the spot moves, in a market where that is not obvious.
        self.held = ""
        row = spaced(QHBoxLayout(self), 5, (2, 0, 0, 0))
        for cell in self.cells:
            for each in cell:
                row.addWidget(each, 0, Qt.AlignmentFlag.AlignBottom)
            cell[1].setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            row.addSpacing(14)
        row.addStretch()
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def show_greeks(self, greeks: Greeks) -> None:
        (name, value, unit), *others = wording.greek_texts(greeks)
        self._say([(name, value, self.held or unit), *others])

    def clear(self) -> None:
        self._say([])

    def wait(self) -> None:
        for name, value, _ in self.cells:
            value.setText("…" * bool(name.text()))

    def dim(self) -> None:
        for _, value, _ in self.cells:
            restyle(value, "state", "stale")

    def _say(self, texts: list[tuple[str, str, str]]) -> None:
        for cell, words in zip(self.cells, texts + [("", "", "")] * len(self.cells), strict=False):
            for each, text in zip(cell, words, strict=True):
                each.setText(text)
            restyle(cell[1], "state", "")


class Headline(QFrame):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.setObjectName("headline")
        self._session = session
        # Whether the price that is shown is a frame's, and what the bold line says of the last full one.
        self._framed, self._figures, self._remarks = False, list[str](), list[str]()
        self.price, self.summary, self.method = label("…", "price"), Line("strong"), Line("muted")
        self.price.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.price.setAccessibleName("Price")
        layout = self._grid = QGridLayout(self)
        layout.setContentsMargins(14, 3, 10, 4)
        layout.setHorizontalSpacing(20)
        layout.setVerticalSpacing(0)
        layout.addWidget(self.price, 0, 0, 2, 1)
        layout.addWidget(self.summary, 0, 1)
        layout.addWidget(self.method, 1, 1)
        self.greeks, self.assets = GreeksLine(), Line("muted")
        layout.addWidget(self.greeks, 2, 0, 1, 3)
        layout.addWidget(self.assets, 3, 0, 1, 3)
        self.assets.hide()
        session.validated.connect(lambda case: self.assets.setVisible(isinstance(case.market, BasketMarket)))
        for signal in (session.outdated, session.moved):
            signal.connect(lambda: self.assets.say(" "))
        session.greeks_known.connect(self._show_assets)
        layout.setColumnStretch(1, 1)
        session.outdated.connect(self._outdate)
        session.moved.connect(self.greeks.wait)
        session.framed.connect(self._show_frame)
        session.traced.connect(self._show_endings)
        session.stopped.connect(self._stopped)
        session.refused.connect(self._refuse)
        session.roughly_priced.connect(self._show_rough)
        session.priced.connect(self._show)
        session.greeks_known.connect(self.greeks.show_greeks)
        session.study_failed.connect(lambda study, _: self.greeks.clear() if study == "greeks" else None)
        session.twin_priced.connect(self._show_twin)
        session.smile_valued.connect(self._show_smile)

    def add_controls(self, controls: QWidget) -> None:
        self.controls = controls
        self._grid.addWidget(controls, 0, 2, 2, 1)

    def _say(self, state: str, summary: str, method: str | None = None) -> None:
        restyle(self.price, "state", state)
        restyle(self.summary, "state", state)
        self.summary.say(summary)
        if method is not None:
            self.method.say(method)

    def _outdate(self) -> None:
        self._framed = False
        self.greeks.dim()
        self._say("stale", "Pricing…" if self._session.live else "Out of date. Run to price these terms.")

    def _stopped(self) -> None:
        if self._session.result is None:
            self._say("stale", "Stopped before the price was final.")

    def _refuse(self, error: CaseError) -> None:
        self.price.setText("No price")
        self.greeks.clear()
        field, text = error.problems[0]
        self._say("refused", f"Check {wording.place_text(field)}" if field else "Refused", text)

    def _show_frame(self, frame: Frame) -> None:
        self._framed = True
        self.price.setText(f"≈ {wording.figure(frame.result.price, 4)}")
        # The width holds still, so that the words beside it do not shake.
        self.price.setMinimumWidth(self.price.width())
        moved = wording.field_text(frame.case, self._session.document.moved_field)
        rough = "Rough, while the value moves"
        self._say(
            "final", moved or rough, f"{rough}. " * bool(moved) + wording.method_text(frame.result).rpartition(",")[0]
        )

    def _show_rough(self, result: Result) -> None:
        if self._framed:
            self.summary.say("Sharpening…")
            return
        has_error = result.error or result.standard_error
        self.price.setText(wording.price_text(result) if has_error else f"≈ {wording.figure(result.price, 3)}")
        self._say("rough", "Sharpening…", wording.method_text(result).rpartition(",")[0])

    def _show(self, result: Result) -> None:
        case, task, self._framed = self._session.case, self._session.task, False
        assert case and task
        self._remarks = []
        self.price.setMinimumWidth(self.price.minimumWidth() * self._session.steady)
        self.price.setText(wording.price_text(result))
        self.price.setToolTip(wording.error_text(result))
        self.greeks.held = _HELD[bool(getattr(case.market, "surface", None))] if smiles(task) else ""
        self._figures = [*filter(None, (wording.money_text(case, task, result), wording.figures_text(result)))]
        self._say(
            "final", "  ·  ".join(self._figures) or wording.size_text(task, result), wording.method_and_error(result)
        )

    def _show_assets(self, greeks: Greeks) -> None:
        self.assets.say("  ·  ".join(f"{name}: {own}" for name, own in wording.asset_texts(greeks, ("delta", "vega"))))
        self.assets.setToolTip("\n".join(f"{name}: {own}" for name, own in wording.asset_texts(greeks)))

    def _remark(self, words: str) -> None:
        """Put a remark ahead of the method, after any earlier one."""
        if result := self._session.result:
            self._remarks.append(words)
            self.method.say(" ".join([*self._remarks, wording.method_and_error(result)]))

    def _add(self, words: str) -> None:
        self._figures.append(words)
        self.summary.say("  ·  ".join(self._figures))

    def _show_endings(self, maps: Maps) -> None:
        if maps.endings and (result := self._session.result) and (task := self._session.task):
            words = wording.endings_text(maps.endings)
            self._figures = self._figures or [wording.size_text(task, result)] * (not maps.endings.early)
            self._add(words)

    def _show_smile(self, volatility: float, flat_price: float) -> None:
        # A lattice's own error would pass for part of the smile's worth.
        if (result := self._session.result) and result.error is not None:
            decimals = min(_decimals(result), 3)
            worth = round(result.price - flat_price, decimals) + 0.0
            self._remark(f"Smile {worth:+,.{decimals}f} on a flat {volatility:.1%}.")

    def _show_twin(self, twin: Result) -> None:
        if result := self._session.result:
            decimals = _decimals(result)
            premium = round(result.price - twin.price, decimals) + 0.0
            case, task = self._session.case, self._session.task
            if "parity" in result.figures:
                self._remark(f"The call's counter is worth {premium:,.{decimals}f}.")
            elif case and (isinstance(case.contract, Scripted) or getattr(case.contract, "events", None)):
                if twin.price:
                    self._add(
                        f"Choices {premium:+,.{decimals}f}"
                        if task and task.market.drivers
                        else f"{twin.price:,.{decimals}f} without its choices, which are worth {premium:+,.{decimals}f}"
                    )
            else:
                name = "early exercise premium" if decimals < 7 else "premium"
                self._add(f"European {twin.price:,.{decimals}f}, {name} {premium:,.{decimals}f}")
