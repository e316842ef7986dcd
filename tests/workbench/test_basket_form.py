"""A basket in the form: its table of assets, their details, its matrix, and its market files."""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

import pricing
from pricing.files.pasted_baskets import pasted_assets, pasted_correlations
from workbench.editor.asset_details import AssetDetails

PAIR = [
    {"name": "X", "spot": 1250.5, "volatility": 0.2, "dividend_yield": 0.005},
    {"name": "BRK_B", "spot": 40, "volatility": 0.315},
]
MATRIX = [[1, 0.5, -0.2], [0.5, 1, 0.3], [-0.2, 0.3, 1]]


@pytest.fixture
def driver(start):
    driver = start()
    driver.window.views.show_view("market")
    driver.pick("market.model", "Basket")
    return driver


def market(driver):
    return driver.window.document.draft["market"]


@pytest.mark.parametrize(
    "text",
    [
        "X\t1,250.50\t20\t0.5\r\nBRK.B\t40\t31.5\t\r\n",
        "X;1.250,5;20%;0,5%\nBRK B;40;31,5%",
        "X,1250.5,0.2,0.005\nBRK.B,40,0.315",
        "Vol (%)\tTicker\tSector\tLast\tDiv yield\n20\tX\tTech\t1250.5\t0.5\n31.5\tBRK.B\tBanks\t40\t",
    ],
)
def test_assets_as_spreadsheets_copy_them(text):
    assets, note = pasted_assets(text)
    assert assets == PAIR and "is named BRK_B" in note


@pytest.mark.parametrize(
    "text", ["", "100\t20", "X\t1\t2\t3\t4", "X\tdear\t20", "Name\tLast\tClose\nX\t1\t2", "X\t1\t20\n" * 11]
)
def test_what_is_no_table_of_assets_is_refused(text):
    with pytest.raises(ValueError):
        pasted_assets(text)


@pytest.mark.parametrize(
    "text",
    [
        "1\t0.5\t-0.2\n0.5\t1\t0.3\n-0.2\t0.3\t1",
        "100\n50\t100\n-20\t30\t100",
        "\tC\tA\tB\nC\t100%\t-20%\t30%\nA\t-20%\t100%\t50%\nB\t30%\t50%\t100%",
    ],
)
def test_matrices_as_spreadsheets_copy_them(text):
    assert pasted_correlations(text, ["A", "B", "C"]) == MATRIX
    with pytest.raises(ValueError, match="2 rows"):
        pasted_correlations(text, ["A", "B"])


def test_the_matrix_and_the_initial_fixings_follow_the_assets(driver, qtbot):
    assets, correlation = driver.field("market.assets"), driver.field("market.correlation")
    driver.type("contract.initial", "50, 101, 102")
    correlation.toggle.trigger()
    correlation.table.item(0, 2).setText("-20")
    correlation.table.item(2, 1).setText("30")
    assert market(driver)["correlation"] == MATRIX
    assets.table.setCurrentCell(1, 0)
    qtbot.keyClick(assets.table, Qt.Key.Key_Delete)
    assets.buttons["add"].click()
    assert market(driver)["correlation"] == [[1, -0.2, -0.2], [-0.2, 1, -0.2], [-0.2, -0.2, 1]]
    assert [correlation.table.horizontalHeaderItem(each).text() for each in range(3)] == ["A", "C", "B"]
    assert driver.priced() and driver.session.case.contract.initial == (50, 102, 100)
    before = market(driver)
    for field in (assets, correlation):
        field.copy()
        field.paste()
    assert market(driver) == before
    for _ in range(9):
        assets.buttons["add"].click()
    assert len(driver.window.document.case().market.assets) == 10
    driver.type("market.correlation", "40")
    assert market(driver)["correlation"] == 0.4


def test_a_refused_correlation_is_mended_in_one_click(driver):
    correlation = driver.field("market.correlation")
    driver.type("market.correlation", "-80")
    assert driver.priced() is None
    correlation.nearest.click()
    assert market(driver)["correlation"] == -0.5 and driver.priced()
    correlation.toggle.trigger()
    QApplication.clipboard().setText("1\t0.9\t-0.9\n0.9\t1\t0.9\n-0.9\t0.9\t1")
    correlation.paste()
    assert driver.priced() is None and "negative variance" in driver.problem("market.correlation")
    assert correlation.nearest.isVisible()
    correlation.nearest.click()
    # By symmetry the three shrink alike, until the matrix is singular.
    assert np.abs(market(driver)["correlation"])[np.triu_indices(3, 1)] == pytest.approx(0.5, abs=2e-4)
    assert driver.priced() and not correlation.nearest.isVisible()


def test_a_fault_shows_at_its_asset_and_in_its_details(driver):
    assets = driver.field("market.assets")
    assets.table.item(1, 1).setText("-4")
    assert driver.priced() is None and driver.problem("market.assets").startswith("B, spot: ")
    assert [bool(assets.table.item(row, 1).toolTip()) for row in range(3)] == [False, True, False]
    assets.table.setCurrentCell(1, 1)
    assets.buttons["details"].click()
    details = driver.window.findChild(AssetDetails)
    assert "above 0" in details.rows["spot"].problem.text()
    details.rows["spot"].input.line.textEdited.emit("80")
    details.rows["model"].input.box.activated.emit(1)
    assert driver.priced() and "S / 72" in driver.session.case.market.assets[1]["local_volatility"]
    assert assets.table.item(1, 2).text() == "smile"
    assert driver.window.views.market.lack.text().endswith("3 assets, of which 1 has a smile.")
    details.rows["model"].input.box.activated.emit(0)
    assert driver.priced() and driver.session.case.market.assets[1] == {"name": "B", "spot": 80, "volatility": 0.25}
    assets.buttons["remove"].click()
    assert not details.isVisible()


def test_an_asset_takes_a_smile_from_a_file_and_the_basket_is_saved_and_opened(driver, tmp_path, qtbot):
    sources, document = driver.window.sources, driver.window.document
    quotes = [[time, strike, 0.2 + (50 - strike) / 500] for time in (0.5, 1.0) for strike in (40.0, 50.0, 60.0)]
    (smile := tmp_path / "smile.toml").write_text(
        f'[market]\nmodel = "local_volatility"\nspot = 50\nrate = 0.01\nsurface = {quotes}\n'
    )
    sources.open_market(smile, asset=2)
    assert "keeps its own rate" in sources.notice.text.text()
    (chain := tmp_path / "chain.csv").write_text(
        "maturity,strike,implied_volatility\n" + "\n".join(",".join(map(str, each)) for each in quotes)
    )
    sources.fit(chain, asset=3, spot=50.0, rate=0.1)
    qtbot.waitUntil(lambda: "surface" in market(driver)["assets"][2], timeout=180_000)
    document.edit("market.correlation", MATRIX)
    case = document.case()
    assert [each["spot"] for each in case.market.assets[1:]] == [50, 50]
    assert case.to_dict()["market"]["assets"][1]["surface"] == quotes
    sources.save_market(saved := tmp_path / "basket.toml")
    document.save(whole := tmp_path / "case.toml")
    assert pricing.load(whole) == case
    driver.window.files.new()
    sources.open_market(saved)
    assert document.case().market == case.market and "now a structured note" in sources.notice.text.text()
