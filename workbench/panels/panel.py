"""What every panel has: a title bar, a canvas that dims when stale, a readout, and export."""

from collections.abc import Collection, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QEvent, QObject, QPoint, QPointF, Qt, QTimer, Signal
from PySide6.QtGui import QPainter, QPaintEvent, QStandardItemModel
from PySide6.QtWidgets import (
    QComboBox,
    QDockWidget,
    QFrame,
    QGridLayout,
    QHBoxLayout,
    QListView,
    QMenu,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from pricing import CaseError
from workbench.log import record
from workbench.panels.export import FORMATS, export
from workbench.panels.plots import Caption, Plot, key, pg
from workbench.panels.turns import Turns
from workbench.regional import copy_rows
from workbench.state.session import Session
from workbench.widgets.basic import Line, having, label, load_icon, restyle, spaced
from workbench.widgets.dialogs import ask_save_path, report
from workbench.widgets.theme import THEMES, Theme, translucent

# Points that arrive within this many milliseconds are drawn together.
REDRAW_DELAY = 90
ROUGH, WAITING = "Rough", "Waiting"


class Veil(QWidget):
    """A cover for the canvas: translucent while that is stale, and opaque to say why there is nothing to show."""

    def __init__(self) -> None:
        super().__init__()
        self.ground, self.opaque = THEMES["light"].surface, True
        self.message = label("", "muted", wrap=True)
        self.message.setAlignment(Qt.AlignmentFlag.AlignCenter)
        layout = spaced(QVBoxLayout(self), 10, (30, 0, 30, 0))
        layout.addStretch()
        layout.addWidget(self.message)
        layout.addStretch()

    def cover(self, opaque: bool, message: str = "") -> None:
        self.opaque = opaque
        self.message.setText(message)
        self.show()
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), translucent(self.ground, 255 if self.opaque else 170))


class Panel(QDockWidget):
    """A dock of plots. Subclasses keep their data, ask for a `redraw` when it changes, and implement `draw`."""

    maximise_asked = Signal()
    export_folder = Path()
    views: QComboBox
    # Whether it shows the frames of a moving value, and whether its data are those of one.
    follows = rough = False

    def __init__(self, title: str, session: Session, turns: Turns, study: str, *, movable: bool = True) -> None:
        super().__init__(title)
        self.setObjectName(title)
        self.setFeatures(self.DockWidgetFeature.DockWidgetMovable | self.DockWidgetFeature.DockWidgetFloatable)
        self.session, self._turns, self._study = session, turns, study
        self.theme, self.plots, self.current = THEMES["light"], list[Plot](), False
        self.caption = self._asked = ""
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(lambda: turns.ask(self, self._draw_now))
        self.canvas, self.veil, self.footer = pg.GraphicsLayoutWidget(), Veil(), Line("caption")
        self.legend = Caption()
        self._build_bar(title)
        self._build_body(title)
        if not movable:
            self.setFeatures(self.DockWidgetFeature.NoDockWidgetFeatures)
            self.buttons["float"].hide()
            self.buttons["maximise"].hide()
        self.veil.cover(True, "Waiting for the price.")
        session.leaving_the_pin.connect(lambda: self._remember(self.current and self.veil.isHidden()))
        session.pin_changed.connect(lambda: self._remember(False))
        session.outdated.connect(self._outdate)
        session.moved.connect(self._on_moved)
        session.refused.connect(partial(self._say_if_empty, "There is no price to explain."))
        session.stopped.connect(partial(self._say_if_empty, "Stopped. Run to fill this panel."))
        session.priced.connect(partial(self._say_if_empty, "Working…"))
        session.study_failed.connect(self._fail)

    @property
    def behind(self) -> bool:
        return self._timer.isActive() or self in self._turns

    def draw(self) -> None:
        raise NotImplementedError

    def table(self) -> Iterator[Sequence[object]]:
        """The numbers behind the plots, under a row of headings."""
        raise NotImplementedError

    def readout(self, plot: Plot, x: float, y: float) -> str:
        raise NotImplementedError

    def clicked(self, plot: Plot, x: float, y: float) -> None:
        """Answer a single click, given in the plot's coordinates."""

    def add_plot(self, column: int, stretch: int = 1, span: int = 1, grid: bool = True) -> Plot:
        plot = Plot(grid)
        self.canvas.addItem(plot.heading, 0, column, 1, span)
        self.canvas.addItem(plot, 1, column)
        self.canvas.ci.layout.setColumnStretchFactor(column, stretch)
        plot.setPreferredWidth(1)
        self.plots.append(plot)
        return plot

    def add_views(self, name: str, views: dict[str, str]) -> QComboBox:
        box = having(QComboBox(), accessibleName=name, toolTip=name)
        for view, text in views.items():
            box.addItem(text, view)
        box.currentIndexChanged.connect(lambda: self.redraw())
        self.controls.addWidget(box)
        return box

    def offer_views(self, views: Collection[str], suggested: str) -> None:
        """Hide the other views. If that changes the offer, move to the suggested one."""
        box, listing, model = self.views, self.views.view(), self.views.model()
        assert isinstance(listing, QListView) and isinstance(model, QStandardItemModel)
        hidden = [box.itemData(row) not in views for row in range(box.count())]
        if hidden != [listing.isRowHidden(row) for row in range(box.count())]:
            for row, hide in enumerate(hidden):
                listing.setRowHidden(row, hide)
                model.item(row).setEnabled(not hide)
            box.setCurrentIndex(box.findData(self._asked if self._asked in views else suggested))
        self._asked = ""

    def ask_view(self, view: str) -> None:
        """Move to a view, which holds even if the next case changes the offer. With none, to the first on offer."""
        model, self._asked = self.views.model(), view
        assert isinstance(model, QStandardItemModel)
        rows = [row for row in range(self.views.count()) if model.item(row).isEnabled()]
        self.views.setCurrentIndex(next((row for row in rows if self.views.itemData(row) == view), rows[0]))

    def set_theme(self, theme: Theme) -> None:
        self.theme, self.veil.ground = theme, theme.surface
        self.canvas.setBackground(theme.surface)
        for plot in self.plots:
            plot.set_theme(theme)
        self.redraw()

    def redraw(self, delay: int = 0) -> None:
        if self.current and not self._timer.isActive():
            self._timer.start(delay)

    def show_frame(self) -> None:
        """Draw at once, so that all that follows a moving value is painted together."""
        self._timer.stop()
        self._turns.withdraw(self)
        self.current = True
        if self._paint():
            self._reveal()
            self.tag.setText(ROUGH)
            self.tag.show()

    def explain(self, message: str) -> None:
        """Say why the panel does not apply."""
        self._withdraw()
        self.tag.hide()
        self.veil.cover(True, message)
        self.set_caption("")

    def set_caption(self, text: str) -> None:
        self.caption = text
        self.footer.say(text)

    def export_to(self, path: Path, kind: str) -> None:
        export(path, kind, self.canvas, self.theme.surface, self.table())

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Leave:
            self.footer.say(self.caption)
        return False

    def _remember(self, wanted: bool) -> None:
        if any(plot.haunted for plot in self.plots):
            self.redraw()
        for plot in self.plots:
            plot.remember(wanted)

    def _draw_now(self) -> None:
        # Building the scene and painting it take a turn each.
        self.canvas.viewport().setUpdatesEnabled(False)
        self._turns.ask(self, self._reveal)
        self._paint()
        self.tag.setText(ROUGH)
        self.tag.setVisible(self.rough)

    def _paint(self) -> bool:
        self.legend.more = [key(self.theme.muted, "┅", "Pinned")] * any(plot.haunted for plot in self.plots)
        for plot in self.plots:
            plot.frozen = self.session.steady
        try:
            self.draw()
        except Exception as error:
            self.explain(record(error, "drawing this panel"))
        return self.current

    def _on_moved(self) -> None:
        """Hold still and say so, unless this panel can follow a moving value."""
        if not self.follows:
            self._withdraw()
            self.tag.setText(WAITING)
            self.tag.setVisible(self.veil.isHidden())

    def _reveal(self) -> None:
        self.canvas.viewport().setUpdatesEnabled(True)
        self.veil.hide()
        self.exports.setEnabled(True)

    def _withdraw(self) -> None:
        self.current = False
        self._timer.stop()
        self._turns.withdraw(self)
        self.canvas.viewport().setUpdatesEnabled(True)
        self.exports.setEnabled(False)

    def _outdate(self) -> None:
        self._withdraw()
        self.tag.hide()
        if self.veil.isHidden():
            self._turns.ask(self, partial(self.veil.cover, False))
        elif self.veil.opaque:
            self.veil.cover(True, "Waiting for the price.")

    def _say_if_empty(self, message: str, *_: object) -> None:
        if not self.veil.isHidden() and self.veil.message.text() in ("Waiting for the price.", "Working…"):
            self.veil.cover(True, message)

    def _fail(self, study: str, message: str) -> None:
        if study == self._study:
            self.explain(message)

    def _build_bar(self, title: str) -> None:
        bar = QFrame()
        bar.setObjectName("panelBar")
        layout, self.controls = spaced(QHBoxLayout(bar), 2, (10, 5, 5, 1)), spaced(QHBoxLayout(), 4)
        self.title = label(title, "strong")
        self.tag = label("", "tag")
        self.tag.hide()
        layout.addWidget(self.title)
        layout.addStretch()
        layout.addLayout(self.controls)
        layout.addSpacing(4)
        self.buttons: dict[str, QToolButton] = {}
        for icon, hint in (("export", "Export"), ("float", "Float or dock"), ("maximise", "Maximise or restore")):
            button = self.buttons[icon] = having(QToolButton(), icon=load_icon(icon), toolTip=hint)
            button.setAccessibleName(f"{hint}: {title}")
            layout.addWidget(button)
        self.exports = QMenu(self)
        for kind, text in FORMATS.items():
            self.exports.addAction(f"{text}…", partial(self._ask_export, kind))
        self.exports.addAction("Copy the numbers", lambda: copy_rows(self.table()))
        self.buttons["export"].setMenu(self.exports)
        self.buttons["export"].setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.buttons["float"].clicked.connect(self._toggle_floating)
        self.topLevelChanged.connect(self._outline)
        self.buttons["maximise"].clicked.connect(self.maximise_asked)
        self.setTitleBarWidget(bar)

    def _outline(self, floating: bool) -> None:
        for part in self.findChildren(QFrame):
            if part.objectName() in ("panelBar", "panelBody"):
                restyle(part, "floating", floating)

    def _toggle_floating(self) -> None:
        self.setFloating(not self.isFloating())
        if self.isFloating():
            self.move(self.pos() + QPoint(-36, 36))

    def _build_body(self, title: str) -> None:
        body = QFrame()
        body.setObjectName("panelBody")
        body.setMinimumSize(300, 190)
        layout = spaced(QGridLayout(body), 0, (4, 0, 4, 4))
        layout.addWidget(self.canvas, 0, 0)
        layout.addWidget(self.veil, 0, 0)
        layout.addWidget(self.footer, 1, 0)
        layout.addWidget(self.tag, 1, 0, Qt.AlignmentFlag.AlignRight)
        self.footer.setContentsMargins(6, 0, 4, 0)
        self.canvas.setAccessibleName(f"{title} plot")
        self.canvas.ci.setContentsMargins(0, 0, 2, 0)
        self.canvas.ci.setSpacing(0)
        self.canvas.addItem(self.legend, 2, 0, 1, 3)
        self.canvas.installEventFilter(self)
        self.canvas.scene().sigMouseMoved.connect(self._hover)
        self.canvas.scene().sigMouseClicked.connect(self._click)
        self.setWidget(body)

    def _under(self, position: QPointF) -> tuple[Plot, float, float] | None:
        for plot in self.plots if self.current else ():
            if plot.vb.sceneBoundingRect().contains(position):
                point = plot.vb.mapSceneToView(position)
                return plot, point.x(), point.y()
        return None

    def _hover(self, position: QPointF) -> None:
        under = self._under(position)
        self.footer.say((self.readout(*under) if under else "") or self.caption)

    def _click(self, event: Any) -> None:
        if under := self._under(event.scenePos()):
            if event.double():
                under[0].show_all()
            else:
                self.clicked(*under)

    def _ask_export(self, kind: str) -> None:
        name = Panel.export_folder / f"{self.title.text().lower().replace(' ', '-')}.{kind}"
        if path := ask_save_path(self, "Export", name, f"{FORMATS[kind]} (*.{kind})"):
            Panel.export_folder = path.parent
            try:
                self.export_to(path, kind)
            except CaseError as error:
                report(self, "The panel was not exported.", str(error))
