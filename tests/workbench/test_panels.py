import csv
import math
from xml.etree import ElementTree

import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QImage

from pricing.studies.convergence import Series
from tests.cases import case, option


def pixel(panel, plot, x, y):
    return panel.canvas.mapFromScene(plot.vb.mapViewToScene(QPointF(x, y)))


def test_clicking_a_node_opens_it_and_moves_the_shared_cursor(start, qtbot):
    driver = start("asian-tree")
    driver.finish()
    lattice, exercise = driver.board.lattice, driver.board.exercise
    at = lattice.maps.trace.slices[3]
    place = pixel(lattice, lattice.map, at.time, math.log(at.spots[2]))
    qtbot.mouseClick(lattice.canvas.viewport(), Qt.MouseButton.LeftButton, pos=place)
    assert lattice.detail.heading.text == f"Step 3, spot {at.spots[2]:.2f}"
    assert list(lattice.detail.lines[0][1]) == list(at.detail(2).continuation)
    assert exercise.detail.heading.text.endswith("year 0.5")
    qtbot.keyClick(exercise.canvas, Qt.Key.Key_Right)
    assert lattice.slice.step == 4


@pytest.mark.parametrize(
    "name",
    ["american-asian", "american-knock-in", "textbook-put", "capped-call", "american-rate-asian", "lookback-cap"],
)
def test_every_view_draws_and_every_plot_reads_out(start, name):
    driver = start(name)
    driver.finish()
    for panel in driver.board.panels:
        for index in range(panel.views.count()):
            if not panel.views.model().item(index).isEnabled():
                continue
            panel.views.setCurrentIndex(index)
            driver.finish()
            for plot in panel.plots:
                assert plot.heading.text and plot.x_axis.labelText and plot.y_axis.labelText and plot.ink.strokes
                caption = panel.footer.text()
                panel.canvas.scene().sigMouseMoved.emit(plot.vb.sceneBoundingRect().center())
                assert panel.footer.text() != caption
                panel.canvas.scene().sigMouseMoved.emit(QPointF(-1, -1))
            assert panel.legend.text


def test_panels_export_pictures_and_numbers(start, tmp_path):
    driver = start()
    result = driver.finish()
    for panel in driver.board.panels:
        for kind in ("png", "svg", "csv"):
            panel.export_to(tmp_path / f"{panel.objectName()}.{kind}", kind)
        assert QImage(str(tmp_path / f"{panel.objectName()}.png")).width() == 2 * panel.canvas.viewport().width()
        drawing = ElementTree.parse(tmp_path / f"{panel.objectName()}.svg")
        assert panel.plots[0].heading.text in "".join(drawing.getroot().itertext())
    with (tmp_path / "Lattice.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 21
    assert float(rows[0]["value"]) == result.price


def test_a_european_contract_offers_its_american_twin(start):
    driver = start(case(option(right="put"), algorithm="mc", paths=4000))
    european, panel = driver.finish().price, driver.board.exercise
    assert panel.title.text() == "How it ends"
    panel.twin.click()
    assert driver.finish().price > european
    assert panel.title.text() == "Early exercise" and not panel.twin.isVisible()
    driver.window.document.history.undo()
    assert driver.finish().price == european


def test_a_contract_that_ends_today_says_why_there_is_nothing_to_draw(start):
    driver = start(case(option(strike=90, maturity=0)))
    assert driver.finish().price == 10
    assert all("ends today" in panel.veil.message.text() for panel in driver.board.panels)


def test_comparing_more_lattices(start):
    driver = start()
    result, panel = driver.finish(), driver.board.convergence
    panel.lattices["jarrow_rudd"].trigger()
    driver.finish()
    finest = panel.points[Series("exact", "jarrow_rudd")][-1]
    assert finest.price == pytest.approx(panel.study.reference.price, abs=0.01)
    assert driver.session.result is result


def test_no_line_crosses_the_convergence_plot_from_a_price_outside_it(start):
    driver = start("hull-white-grid")
    driver.finish()
    panel = driver.board.convergence
    low, high = panel.plot.vb.viewRange()[1]
    assert any(points[0].price > high and points[1].price < low for points in panel.points.values())
    assert panel.plot.lines and all(low <= y[1:].min() and y[1:].max() <= high for _, y, _ in panel.plot.lines)


def test_maximise_and_restore(start, qtbot):
    driver = start()
    driver.finish()
    panel, before = driver.board.monte_carlo, [each.geometry() for each in driver.board.panels]
    panel.buttons["maximise"].click()
    qtbot.waitUntil(lambda: panel.size() == driver.board.size())
    panel.buttons["maximise"].click()
    qtbot.waitUntil(lambda: [each.geometry() for each in driver.board.panels] == before)
    assert all(each.isVisible() for each in driver.board.panels)
