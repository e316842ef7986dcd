import pytest
from PIL import Image
from PySide6.QtCore import QPointF, Qt

from pricing.teaching.lessons import VIEWS
from tests.cases import case, option, price
from workbench.examples import lessons
from workbench.shell.views import PANELS
from workbench.widgets.theme import THEMES

Key = Qt.Key


def press(driver, key):
    driver.qtbot.keyClick(driver.window.views, key)
    driver.finish()


def test_there_are_nine_lessons():
    assert len(lessons()) == 9


@pytest.mark.parametrize("path", lessons(), ids=lambda each: each.stem)
def test_every_lesson_plays_to_its_end_and_its_claims_hold(start, path):
    driver = start()
    bar, claims = driver.window.lesson, 0
    driver.window.presentation.set_active(True, whole_screen=False)
    bar.open(path)
    while bar.lesson:
        assert driver.finish() is not None
        assert bar.worked.holds(bar.step.claim), bar.step.claim
        assert "{" not in bar.text.text() + bar.question.text() and bar.question.text()
        assert all(panel.current for panel in driver.window.views.panels if panel.isVisible())
        assert driver.window.size().toTuple() == (1366, 768)
        claims += bar.step.claim != "true"
        press(driver, Key.Key_PageDown)
    assert claims >= 3


def test_stepping_plays_pauses_and_goes_back(start, qtbot):
    driver = start(case(option("asian", "put", exercise="american")))
    driver.window.views.show_view("stepper")
    driver.finish()
    panel = driver.window.views.stepper.panel
    panel.timer.setInterval(10)
    panel.play.click()
    qtbot.waitUntil(lambda: not panel.timer.isActive())
    driver.finish()
    expected = price(option("asian", "put", exercise="american"), algorithm="full_tree", steps=3)
    assert f"the price is {expected:.3f}" in panel.working.lines.text()
    panel.moves["Back"].click()
    driver.finish()
    assert panel.working.title.text().startswith("Step 1") and len(panel.working.grid.rows) == 3


def test_a_path_is_drawn_with_the_mouse(start, qtbot):
    driver = start(case(option("lookback", "put", "floating")))
    driver.window.views.show_view("drawing")
    driver.finish()
    panel = driver.window.views.drawing.panel
    for step, node in ((4, 4), (8, 4)):
        place = panel.canvas.mapFromScene(panel.plot.vb.mapViewToScene(QPointF(*panel.place(step, node))))
        qtbot.mouseClick(panel.canvas.viewport(), Qt.MouseButton.LeftButton, pos=place)
    driver.finish()
    assert panel.nodes == [0, 1, 2, 3, 4, 4, 4, 4, 4]
    assert panel.verdict.text() == f"At maturity this path pays {panel.small.spots[4][4] - 100:.3f}."
    panel.shifts.click()
    driver.finish()
    assert len(panel.sheet.cells.rows) == 8 and "same moves" in panel.why.text()


def test_the_boundary_plays_and_exports_as_an_animation(start, qtbot, tmp_path):
    driver = start("asian-tree")
    driver.finish()
    panel = driver.board.exercise
    panel.export_animation(tmp_path / "boundary.gif")
    with Image.open(tmp_path / "boundary.gif") as animation:
        assert (animation.n_frames, animation.size) == (7, panel.canvas.size().toTuple())
    panel.play.click()
    qtbot.waitUntil(lambda: panel.play.text() == "Play")
    assert panel.slice.step == 6


def test_presenting_is_driven_from_the_keyboard(start):
    driver = start("asian-tree")
    driver.finish()
    window, usual = driver.window, driver.board.lattice.footer.font().pointSizeF()
    window.presentation.set_active(True, whole_screen=False)
    press(driver, Key.Key_3)
    assert [panel.isVisible() for panel in driver.board.panels] == [
        False,
        False,
        True,
        False,
    ] and window.form.isHidden()
    assert driver.board.exercise.footer.font().pointSizeF() > 1.3 * usual
    before = driver.board.exercise.slice.step
    press(driver, Key.Key_Left)
    assert driver.board.exercise.slice.step == before - 1
    press(driver, Key.Key_0)
    press(driver, Key.Key_Escape)
    assert all(panel.isVisible() for panel in driver.board.panels) and window.form.isVisible()
    assert driver.board.lattice.footer.font().pointSizeF() == usual


def test_an_option_is_rewritten_as_formulas_and_changed(start, qtbot):
    contract = option("asian", observations=4, exercise="bermudan", exercise_times=4)
    driver = start(case(contract))
    driver.window.menus.rewrite.trigger()
    assert driver.finish().price == pytest.approx(price(contract), rel=1e-3)
    assert all(panel.veil.isHidden() for panel in driver.board.panels)
    assert len(driver.window.form.sample.sheet.cells.rows) == 5
    payoff = driver.field("contract.payoff")
    payoff.text.selectAll()
    qtbot.keyClicks(payoff.text, "lots * max(X / n - K, 0)")
    assert "character 1" in driver.problem("contract.payoff") and payoff.colouring.fault == 0
    driver.type("contract.parameters", "lots = 2\r")
    assert driver.finish().price == pytest.approx(2 * price(contract), rel=1e-3)
    driver.field("contract.parameters").below.entries["K"].slider.setValue(120)
    assert driver.finish().price == pytest.approx(2 * price(contract | {"strike": 110}), rel=1e-3)
    assert driver.window.views.what_if.across.box.findText("lots") >= 0


def test_a_template_is_picked_in_the_form(start):
    driver = start("american-put")
    driver.pick("contract.type", "Custom")
    presets = driver.window.form.presets
    presets.activated.emit(presets.findText("Autocallable"))
    assert 80 < driver.finish().price < 110
    assert presets.currentText() == "Autocallable"


def test_a_lesson_can_name_every_view_of_a_panel(start):
    window = start().window
    panels = {name: getattr(window.board, name) for name in PANELS} | {"steps": window.views.stepper.panel}
    for name, panel in panels.items():
        assert VIEWS[name] == tuple(map(panel.views.itemData, range(panel.views.count())))


def test_a_lesson_can_ask_for_the_samplers_and_go_back_to_the_model(start, tmp_path):
    (path := tmp_path / "lesson.toml").write_text(
        """
        title = "Samplers"
        case.contract = { type = "asian", right = "call", strike = 100, maturity = 1, observations = 12 }
        case.market = { spot = 100, rate = 0.05, volatility = 0.2 }
        steps = [
            { show = "monte_carlo", view = "samplers", text = "On a lattice.", question = "Which is best?" },
            { show = "monte_carlo", text = "In the model.", question = "And now?" },
        ]
        """
    )
    driver = start()
    panel = driver.board.monte_carlo
    driver.window.lesson.open(path)
    driver.finish()
    assert panel.samplers.isChecked() and list(panel.estimates) == ["mc", "localized_mc", "cyclic_shift"]
    driver.window.lesson.go(1)
    driver.finish()
    assert not panel.samplers.isChecked() and panel.setting.lattice is None


def test_formulas_take_the_colours_of_a_new_theme(start):
    driver = start("autocallable")
    for name in ("dark", "light", "dark"):
        driver.window.set_theme(name)
        first = driver.field("contract.ends_when").text.document().firstBlock().layout().formats()[0]
        assert first.format.foreground().color().name() == THEMES[name].series("hold").lower()


def test_a_formula_that_wraps_is_shown_whole_from_the_start(start):
    driver = start("autocallable")
    driver.priced()
    text = driver.field("contract.coupon").text
    lines = text.document().firstBlock().layout().lineCount()
    assert lines > 1 and text.viewport().height() >= lines * text.fontMetrics().lineSpacing()


def test_stepping_through_a_small_case_ends_on_its_own_price(start):
    driver = start("textbook-put")
    driver.window.presentation.set_active(True, whole_screen=False)
    press(driver, Key.Key_S)
    panel = driver.window.views.stepper.panel
    assert panel.steps.value() == 5
    # The keys still work once the count of steps has the focus.
    driver.qtbot.keyClick(panel.steps, Key.Key_Right)
    assert panel.index == 1
    panel.moves["End"].click()
    assert f"the price is {driver.finish().price:.3f}" in panel.working.lines.text()


def test_a_class_sees_the_value_that_moves(start):
    driver = start("american-put")
    driver.finish()
    driver.session.hold(True)
    with driver.qtbot.waitSignal(driver.session.framed, timeout=60_000):
        driver.window.document.edit("market.volatility", 0.55)
    assert driver.window.headline.summary.text() == "Volatility 55%"
    driver.session.hold(False)
