"""Sliders that tell the session when they are held, and that can be played through their range."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QObject, QPoint, Qt, QTimer, Signal
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QMenu, QSlider, QWidget

from pricing import CaseError
from workbench.state.session import Session
from workbench.widgets.animation import write_gif
from workbench.widgets.dialogs import ask_save_path, report

NOTCHES = 200
# A sweep stops at so many values, and stays this long at each, or until its frame is drawn.
STOPS, STOP_MS = 40, 90


class Slider(QSlider):
    """A slider that can sweep its range. A sweep signals `begun`, `rewound` unless an edit broke in, and `ended`."""

    begun, rewound, ended = Signal(), Signal(), Signal()

    def __init__(self, parent: QWidget) -> None:
        super().__init__(Qt.Orientation.Horizontal, parent)
        self.setMaximum(NOTCHES)
        self.setPageStep(NOTCHES // 10)
        self.sliderPressed.connect(lambda: self._with_player(lambda player: player.take()))
        self.sliderReleased.connect(lambda: self._with_player(lambda player: player.session.hold(False)))
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.customContextMenuRequested.connect(self._offer)

    def toggle_play(self) -> None:
        self._with_player(lambda player: player.stop() if player.slider is self else player.play(self))

    def _offer(self, at: QPoint) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addAction("Play", self.toggle_play)
        menu.addAction("Save as an animation…", lambda: self._with_player(lambda player: player.ask_to_record(self)))
        menu.popup(self.mapToGlobal(at))

    def _with_player(self, act: Callable[["Player"], None]) -> None:
        if player := self.window().findChild(Player):
            act(player)


class Player(QObject):
    """Sweeps one slider at a time, and can record the `stage` as an animation. `saved` gives the file written."""

    saved = Signal(object)

    def __init__(self, session: Session, stage: QWidget) -> None:
        super().__init__(stage)
        self.session, self._stage, self._frames, self._stops = session, stage, list[QImage](), list[int]()
        self.slider: Slider | None = None
        self._path: Path | None = None
        self._stepping = False
        self._timer = QTimer(self, interval=STOP_MS)
        self._timer.timeout.connect(self._step)
        session.stopped.connect(self.stop)
        # Any other edit ends the sweep where it is.
        session.document.changed.connect(lambda: None if self._stepping else self._end())

    def take(self) -> None:
        """End any sweep, since the user has taken hold of a slider."""
        self._end()
        self.session.hold(True)

    def play(self, slider: Slider, path: Path | None = None) -> None:
        self.stop()
        self.slider, self._path, self._frames = slider, path, []
        self._stops = [round(NOTCHES * each / STOPS) for each in range(STOPS, -1, -1)]
        slider.destroyed.connect(self._end)
        slider.begun.emit()
        self.session.hold(True)
        self._timer.start()
        self._step()

    def ask_to_record(self, slider: Slider) -> None:
        name = Path(f"{slider.accessibleName().removesuffix(' slider').lower().replace(' ', '-')}.gif")
        if path := ask_save_path(self._stage, "Save the animation", name, "Animation (*.gif)"):
            self.play(slider, path)

    def stop(self) -> None:
        if slider := self.slider:
            self._stepping = True
            slider.rewound.emit()
            self._stepping = False
            self._end()

    def _end(self) -> None:
        if slider := self.slider:
            self.slider = None
            self._timer.stop()
            self.session.hold(False)
            with suppress(RuntimeError):
                slider.destroyed.disconnect(self._end)
                slider.ended.emit()

    def _step(self) -> None:
        assert self.slider
        if "frame" in self.session.jobs.running:
            return
        # A value that is refused leaves the pictures of another on the stage.
        priced = self.session.case and not (self.session.frameless or self.session.refusal)
        if self._path and len(self._stops) <= STOPS and priced:
            self._frames.append(self._stage.grab().toImage())
        if not self._stops:
            self._save()
            self.stop()
            return
        self._stepping = True
        self.slider.setValue(self._stops.pop())
        self._stepping = False

    def _save(self) -> None:
        def refuse(error: CaseError) -> None:
            report(self._stage, "The animation was not saved.", str(error))

        path, frames, self._frames = self._path, self._frames, []
        if path and not frames:
            refuse(CaseError("No value in the slider's range gives a case that can be priced."))
        elif path:
            self.session.jobs.start(
                "animation",
                lambda job: job.send(self.saved.emit, write_gif(path, frames, STOP_MS)),
                refuse,
                lane="desk",
                lasting=True,
            )
