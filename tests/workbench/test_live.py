"""Dragging and playing a slider, the form's zones, the gallery, and dropped files."""

import pytest
from PIL import Image
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent

import pricing
from tests.workbench.conftest import PATIENCE
from workbench import wording
from workbench.editor import player
from workbench.examples import BOOK_TEMPLATE, GALLERY, examples, exhibits


def looks(window):
    """What must hold still while a value moves."""
    panels = window.board.lattice, window.board.exercise
    return [plot.vb.viewRange() for panel in panels for plot in panel.plots], window.board.lattice.bar.vb.viewRange()


@pytest.mark.parametrize("name", ["american-put", "autocallable"])
def test_a_drag_shows_whole_frames_on_still_axes_and_then_sharpens(start, qtbot, name):
    driver, shown = start(name), []
    driver.finish()
    window, session, board, slider = (
        driver.window,
        driver.session,
        driver.board,
        driver.field("market.volatility").slider,
    )
    before = looks(window)

    def check(frame):
        assert board.lattice.maps is board.exercise.maps is frame.maps and looks(window) == before
        assert window.headline.price.text() == f"≈ {wording.figure(frame.result.price, 4)}"
        assert all(panel.veil.isHidden() and panel.tag.isVisible() for panel in board.panels)
        assert frame.result.price == pytest.approx(pricing.price(frame.case).price, rel=0.01)
        assert window.status.bar.isHidden() and window.menus.stop.isEnabled()
        assert window.status.message.text() == "Following the value…"
        shown.append(frame.case.market.volatility)

    session.framed.connect(check)
    slider.setSliderDown(True)
    for position in range(60, 100, 5):
        slider.setValue(position)
    slider.setSliderDown(False)
    result, last = driver.finish(), window.document.case()
    # The frame under way is finished, and then the newest value is taken.
    assert shown == [0.307, last.market.volatility]
    assert result.price == pricing.price(last).price and not board.lattice.maps.trace.rough
    assert looks(window) != before and not any(panel.tag.isVisible() for panel in board.panels)


def test_the_what_if_curve_follows(start, qtbot):
    driver = start("american-put")
    driver.window.views.show_view("what_if")
    driver.finish()
    curve, slider = driver.window.views.what_if.curve, driver.field("market.volatility").slider
    before = curve.found[0.0].price
    slider.setSliderDown(True)
    with qtbot.waitSignal(driver.session.framed, timeout=PATIENCE):
        slider.setValue(120)
    assert curve.rough and curve.found[0.0].price > 2 * before
    slider.setSliderDown(False)
    driver.finish()
    assert not curve.rough and len(curve.found) == 21


def test_a_slider_plays_saves_its_animation_and_leaves_the_case_as_it_was(start, qtbot, tmp_path, monkeypatch):
    monkeypatch.setattr(player, "STOPS", 5)
    driver, seen = start("american-put"), []
    before, field = driver.finish(), driver.field("market.volatility")
    driver.session.framed.connect(lambda frame: seen.append(frame.case.market.volatility))
    with qtbot.waitSignal(driver.window.player.saved, timeout=PATIENCE):
        driver.window.player.play(field.slider, tmp_path / "sweep.gif")
    assert driver.finish().price == before.price and seen[0] == 0.01 and max(seen) == 1
    assert Image.open(tmp_path / "sweep.gif").n_frames >= 5
    field.play.click()
    assert driver.window.player.slider is field.slider
    driver.type("market.spot", "51")
    assert driver.window.player.slider is None and not driver.session.held


def test_an_animation_leaves_out_a_value_that_is_refused(start, qtbot, tmp_path, monkeypatch):
    """At a volatility of 1%, the textbook's five steps would have a negative probability."""
    monkeypatch.setattr(player, "STOPS", 5)
    driver, seen = start("textbook-put"), []
    driver.finish()
    driver.session.framed.connect(lambda frame: seen.append(frame.case.market.volatility))
    with qtbot.waitSignal(driver.window.player.saved, timeout=PATIENCE):
        driver.window.player.play(driver.field("market.volatility").slider, tmp_path / "sweep.gif")
    assert seen[:5] == [0.208, 0.406, 0.604, 0.802, 1] and Image.open(tmp_path / "sweep.gif").n_frames == 5


@pytest.mark.parametrize("name", ["soft-call-convertible", "autocallable", "term-sheet"])
def test_the_spot_and_the_method_are_always_in_view(start, qtbot, name):
    driver = start(name)
    for unfolded in (False, True):
        for zone in ("contract", "market"):
            driver.window.form.zones[zone].more.setChecked(unfolded)
        qtbot.wait(30)
        for field in ("market.spot", "market.volatility", "method.algorithm", "method.lattice"):
            control = driver.field(field).control
            assert control.visibleRegion().boundingRect().height() == control.height(), field


def test_a_rare_field_folds_away_until_it_is_used(start):
    driver = start("american-put")
    assert not driver.field("contract.exercise_from").isVisible() and not driver.field("method.steps").isVisible()
    driver.window.document.edit("contract.exercise_from", 0.5)
    driver.window.form.zones["method"].more.click()
    assert driver.field("contract.exercise_from").isVisible() and driver.field("method.steps").isVisible()


def test_a_position_is_valued_in_money_and_saved(start, tmp_path):
    driver = start()
    driver.type("position.notional", "2000000")
    driver.type("position.currency", "EUR")
    price = driver.finish().price
    assert driver.window.headline.summary.text().startswith(f"EUR {price * 2e6 / 50:,.0f} on 2,000,000")
    driver.window.document.save(tmp_path / "held.toml")
    assert pricing.load(tmp_path / "held.toml").to_dict()["position"] == {"notional": 2e6, "currency": "EUR"}


def test_a_dated_trade_has_dates_in_its_sentence_and_on_its_axes(start):
    driver = start("term-sheet")
    driver.finish()
    axis = driver.board.lattice.map.x_axis
    assert "on 30 Sep 2027" in driver.window.form.sentence.text()
    assert "Jul '27" in axis.tickStrings(axis.tickValues(0, 0.78, 400)[0][1], 1, 1)


def test_the_gallery_finds_and_opens_an_example(start, qtbot):
    driver = start()
    gallery = driver.window.menus.gallery
    assert {each.name for each in exhibits() if each.line and (GALLERY / f"{each.name}.png").exists()} == set(
        examples()
    )
    driver.window.menus.examples.actions()[0].trigger()
    qtbot.keyClicks(gallery.search, "kwok counter")
    assert [card.exhibit.name for card in gallery.cards if card.isVisible()] == ["parisian"]
    qtbot.keyClick(gallery.search, Qt.Key.Key_Return)
    assert not gallery.isVisible() and driver.window.document.title == "American Parisian put"


def test_the_empty_book_invites_a_file_and_takes_one(start, qtbot):
    driver, data = start(), QMimeData()
    driver.window.views.show_view("book")
    book = driver.window.views.book
    assert book.invitation.isVisible()
    data.setUrls([QUrl.fromLocalFile(BOOK_TEMPLATE)])
    driver.window.dropEvent(
        QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier)
    )
    qtbot.waitUntil(lambda: bool(book.book.trades), timeout=PATIENCE)
    assert not book.invitation.isVisible()


def test_a_slider_plays_from_the_keyboard_in_a_presentation(start, qtbot):
    driver = start("american-put")
    driver.finish()
    driver.window.presentation.set_active(True, whole_screen=False)
    qtbot.keyClick(driver.window.views, Qt.Key.Key_Space, Qt.KeyboardModifier.ControlModifier)
    assert driver.window.player.slider is driver.field("market.volatility").slider
    driver.window.player.stop()


def test_a_slider_with_no_range_changes_nothing(start):
    driver = start("callable-convertible")
    before = driver.finish()
    driver.field("contract.trigger").slider.setValue(50)
    assert driver.finish().price == before.price
