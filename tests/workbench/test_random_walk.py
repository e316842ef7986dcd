"""Random use of the real window. A job that fails, or an exception in a slot, fails the test."""

import csv
import gc
import os
import random
import statistics
import threading
from functools import partial

import numpy as np
import psutil
import pytest
from PySide6.QtCore import QEvent, Qt
from PySide6.QtWidgets import QAbstractButton, QApplication, QGraphicsItem

from pricing.solving import task_of
from pricing.studies.frame_process import frame_process
from tests import chains
from workbench import wording
from workbench.editor.asset_details import AssetDetails
from workbench.editor.assets import Assets
from workbench.editor.assignments import StateList
from workbench.editor.correlation import Correlation
from workbench.editor.events_line import EventsLine
from workbench.editor.formulas import Formula, ParameterList
from workbench.editor.inputs import Choice, Entry
from workbench.editor.points import Tabled
from workbench.editor.quotes_line import QuotesLine
from workbench.examples import BOOK_TEMPLATE, examples, lessons
from workbench.widgets.theme import THEMES

ACTIONS = int(os.environ.get("WALK_ACTIONS", "60"))
LONG = ACTIONS >= 1000
TEXTS = ["", "0", "1", "3", "12", "0.5", "90", "110", "-2", "x", "floating", "continuous", "0.2, 0.4", "1e-7", "400"]
TEXTS += ["weekly", "2031-06-30", "1,250", "3,5"]
FORMULAS = ["", "S", "X + S", "max(S - X, 0)", "S > 110", "X / n", "log(S - 100)", "(S", "K", "exp(X + S)", "-S"]


def rearrange(window, panel, rng):
    """Docks, themes, lessons and the presentation."""

    def open_a_lesson():
        window.document.history.setClean()
        window.lesson.open(rng.choice(lessons()))

    def present():
        window.presentation.set_active(True, whole_screen=False)
        window.views.step(rng.choice([-1, 1]))
        window.presentation.set_active(False)

    actions = {
        panel.buttons["float"].click: 2,
        panel.buttons["maximise"].click: 3,
        window.board.reset: 3,
        lambda: window.set_theme(rng.choice(list(THEMES))): 2,
        open_a_lesson: 3,
        window.lesson.advance: 6,
        lambda: window.views.step(1): 2,
        window.views.toggle_play: 1,
        present: 1,
    }
    rng.choices(list(actions), list(actions.values()))[0]()


def edit_events(view, rng):
    view.choose(rng.randrange(len(view.events)))
    rng.choice(
        [
            view.buttons["add"].menu().actions()[rng.randrange(8)].trigger,
            *(view.buttons[name].click for name in ("duplicate", "remove", "later")),
        ]
    )()
    view.form.rows[rng.choice(["when", "pay"])].input.text.setPlainText(rng.choice(FORMULAS))


def edit_basket(window, field, rng):
    """Its table of assets, one asset's details, or its matrix."""
    if isinstance(field, Correlation):
        field.toggle.trigger()
        field.nearest.click()
    elif rng.random() < 0.6:
        QApplication.clipboard().setText(rng.choice([*TEXTS, "X\t50\t20\nY\t60\t30"]))
        rng.choice(list(field.buttons.values())).click()
    if (table := field.table).rowCount() and rng.random() < 0.7:
        table.item(rng.randrange(table.rowCount()), rng.randrange(table.columnCount())).setText(rng.choice(TEXTS))
    for details in window.findChildren(AssetDetails):
        if details.isVisible():
            details.rows["model"].input.box.activated.emit(rng.randrange(2))
            details.rows["spot"].input.line.textEdited.emit(rng.choice(TEXTS))
            details.close()


def use_the_what_if(window, rng, _):
    view = window.views.what_if
    box = rng.choice([view.across.box, view.down.box, view.solver.box, view.curve.views])
    box.setCurrentIndex(index := rng.randrange(max(box.count(), 1)))
    box.activated.emit(index)
    if rng.random() < 0.3:
        view.solver.price.setText(rng.choice(TEXTS))
        view.solver.start.click()
    elif view.heat.current and view.heat.found:
        view.load(rng.choice(sorted(view.heat.found)))


def use_the_book(window, rng, _):
    view = window.views.book
    rng.choice(list(view.shocks.values())).setText(rng.choice(TEXTS))
    rng.choice([partial(view.open, BOOK_TEMPLATE), view.greeks.click, view.columns_button.click])()


def use_the_market(window, rng, chain):
    view, quotes = window.views.market, window.document.draft["market"].get("surface")
    if quotes and window.session.case and rng.random() < 0.6:
        time, strike, *_ = rng.choice(list(window.session.case.market.surface))
        view.choose(time)
        view.toggle(time, strike)
    elif "S" in window.document.observables:
        rng.choice([window.sources.start_a_formula, partial(window.open_file, chain)])()


TABS = {"what_if": use_the_what_if, "book": use_the_book, "market": use_the_market}


def drag(field, rng, qtbot):
    if rng.random() < 0.15:
        field.play.click()
        return
    field.slider.setSliderDown(True)
    for _ in range(rng.randint(1, 8)):
        field.slider.setValue(field.slider.value() + rng.randint(-15, 15))
        qtbot.wait(rng.choice([1, 20, 40]))
    field.slider.setSliderDown(False)


def see_everything_once(driver, rng, chain):
    """Kernels and libraries load when first needed, and then stay. After this, growth can only be a leak."""
    window = driver.window
    for name in examples():
        window.document.history.setClean()
        window.files.open_example(name)
        driver.finish()
        # The second process loads its own.
        driver.qtbot.waitUntil(lambda: frame_process().idle, timeout=60_000)
        frame_process().rehearse(driver.session.case.to_dict(), driver.session.wanted())
        driver.qtbot.waitUntil(lambda: frame_process().idle, timeout=60_000)
    for tab, use in [*TABS.items()] * 4:
        window.document.history.setClean()
        window.files.open_example("american-put")
        window.views.show_view(tab)
        driver.finish()
        use(window, rng, chain)
        driver.finish()
    for lesson in lessons():
        window.document.history.setClean()
        window.lesson.open(lesson)
        while window.lesson.lesson:
            driver.qtbot.waitUntil(lambda: window.lesson.worked is not None, timeout=60_000)
            window.lesson.advance()


def check_frame(window, frame):
    """No frame mixes two cases."""
    assert window.headline.price.text() == f"≈ {wording.figure(frame.result.price, 4)}"
    if frame.maps:
        assert window.board.lattice.maps is window.board.exercise.maps is frame.maps
        assert frame.maps.trace.claim.maturity == pytest.approx(task_of(frame.case).claim.maturity)


@pytest.mark.parametrize("model", ["Black-Scholes", "Basket"])
def test_a_seeded_walk(start, qtbot, model, tmp_path):
    driver, rng = start(), random.Random(int(os.environ.get("WALK_SEED", "1")))
    window, process, megabytes = driver.window, psutil.Process(), []
    driver.pick("market.model", model)
    driver.session.framed.connect(partial(check_frame, window))
    with (chain := tmp_path / "chain.csv").open("w", newline="") as file:
        csv.writer(file).writerows(chains.old_cboe())
    if LONG:
        see_everything_once(driver, rng, chain)
    for _ in range(ACTIONS):
        name = rng.choice([name for name, row in window.form.rows.items() if row.input.isVisible()])
        field, roll, panel = driver.field(name), rng.random(), rng.choice(driver.board.panels)
        if roll < 0.08:
            window.document.history.setClean()
            window.files.open_example(rng.choice(list(examples())))
        elif roll < 0.16:
            driver.qtbot.keyClick(panel.views, rng.choice([Qt.Key.Key_Up, Qt.Key.Key_Down]))
        elif roll < 0.22:
            rng.choice([window.menus.stop, window.menus.run, window.menus.undo, window.menus.redo]).trigger()
        elif roll < 0.26:
            window.views.tabs.setCurrentIndex(rng.choice([0, 0, 0, 1, 2, 3, 4, 5, 6]))
        elif roll < 0.28:
            window.menus.pin.trigger()
        elif roll < 0.38:
            rearrange(window, panel, rng)
        elif roll < 0.43:
            window.views.show_view(tab := rng.choice(list(TABS)))
            TABS[tab](window, rng, chain)
        elif isinstance(field, Assets) or (isinstance(field, Correlation) and rng.random() < 0.5):
            edit_basket(window, field, rng)
        elif isinstance(field, Entry) and field.slider.isVisible() and rng.random() < 0.4:
            drag(field, rng, qtbot)
        elif isinstance(field, Tabled) and rng.random() < 0.5:
            field.toggle.trigger()
            table = field.below.table
            table.item(rng.randrange(table.rowCount()), rng.randrange(2)).setText(rng.choice(TEXTS))
        elif isinstance(field, Choice):
            field.box.activated.emit(rng.randrange(field.box.count()))
        elif isinstance(field, Entry):
            driver.type(name, rng.choice(TEXTS))
        elif isinstance(field, Formula):
            field.text.setPlainText(rng.choice(FORMULAS))
        elif isinstance(field, ParameterList):
            driver.type(name, rng.choice(["K = 90\r", "cap\r", "2\r"]))
        elif isinstance(field, StateList):
            driver.type(name, rng.choice(["hit = 0\r", "low = S\r", "2\r"]))
        elif isinstance(field, EventsLine):
            field.button.click()
            edit_events(window.views.events, rng)
        elif isinstance(field, QuotesLine):
            field.findChild(QAbstractButton).click()
        else:
            field.box.click()
        for _ in range(rng.choice([1, 1, 2, 40])):
            qtbot.wait(15)
            if window.finished:
                break
        if driver.session.refusal:
            assert window.headline.price.text() == "No price"
            if rng.random() < 0.8:
                window.menus.undo.trigger()
        elif driver.session.result:
            assert driver.session.case == window.document.case()
            assert window.headline.price.text() == wording.price_text(driver.session.result)
        for each in driver.board.panels:
            for plot in each.plots:
                each.canvas.scene().sigMouseMoved.emit(plot.vb.sceneBoundingRect().center())
        megabytes.append(sum(each.memory_info().rss for each in (process, *process.children())) / 1e6)
    # A what-if or a book that is under way has threads of its own, which must end with it.
    window.player.stop()
    driver.session.jobs.cancel_all()
    qtbot.waitUntil(lambda: not driver.session.jobs.workers_busy, timeout=60_000)
    assert threading.active_count() <= 12
    fifths = [round(statistics.median(megabytes[ACTIONS * part // 5 : ACTIONS * (part + 1) // 5])) for part in range(5)]
    print(f"Memory in each fifth of the walk: {fifths} MB")
    # A short walk never stops loading kernels, so the test below holds memory level.
    assert not LONG or fifths[-1] < 1.1 * min(fifths)


def test_repeating_the_same_work_leaves_nothing_behind(start, qtbot):
    """Counted in objects and in array bytes, which are exact, where a process's size is not."""
    driver, tallies = start(), []
    for _ in range(3):
        for name in ("american-put", "swing", "asian-tree"):
            driver.window.document.history.setClean()
            driver.window.files.open_example(name)
            driver.window.document.edit("market.volatility", 0.21)
            driver.finish()
        tallies.append(tally(qtbot))
    (widgets, items, data), (later_widgets, later_items, later_data) = tallies[1], tallies[-1]
    assert later_widgets <= widgets and later_items <= items and later_data <= 1.02 * data


def tally(qtbot):
    qtbot.wait(20)
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.unfreeze()
    gc.collect()
    objects = gc.get_objects()
    arrays = {id(each): each.nbytes for each in gc.get_referents(*objects) if type(each) is np.ndarray}
    gc.freeze()
    return (
        len(QApplication.allWidgets()),
        sum(issubclass(type(each), QGraphicsItem) for each in objects),
        sum(arrays.values()),
    )
