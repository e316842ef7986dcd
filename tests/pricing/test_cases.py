"""Reading, checking and saving cases."""

import os
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

import pricing
from pricing import CaseError
from tests.cases import MARKET, case, contracts, markets, option

TEXT = """\
# Agreed on the phone.
format = 1
name = "Zürich"

[contract]
type = "asian"
right = "call"
strike = 100.0  # at the money
maturity = 1.0
observations = 52

[market]
spot = 100.0
rate = "5%"
volatility = 0.40
"""


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "deal.toml"
    path.write_text(TEXT, encoding="utf-8")
    return path


@pytest.mark.parametrize(
    "contract, market, words",
    [
        (option(excercise="american"), {}, "contract.excercise.*Did you mean exercise"),
        (option("asain"), {}, "contract.type: 'asain'.*Did you mean asian"),
        (option(right="both"), {}, "contract.right: 'both'.*call, put"),
        (option(strike="floating"), {}, "contract.strike: 'floating' is not a number"),
        (option(strike=-5), {}, "contract.strike: -5"),
        (option(strike=True), {}, "contract.strike: True"),
        (option(strike=None), {}, "contract.strike: A value is needed"),
        (option(maturity=float("nan")), {}, "contract.maturity: nan is not a finite"),
        (option(exercise="bermudan"), {}, "contract.exercise_times"),
        (option(exercise_times=4), {}, "contract.exercise: .*bermudan"),
        (option(exercise="american", exercise_from=2), {}, "contract.exercise_from: 2 is after maturity"),
        (option("asian", observations=[0.5, 1.5]), {}, "contract.observations: 1.5 is after maturity"),
        (option("asian", observations=[0.5, 0.5]), {}, "0.5 is listed twice"),
        (option("asian", observations=0.5), {}, "0.5 is not a schedule"),
        (option("asian", observations=10**6), {}, "at most 20,000"),
        (option("asian", observations=[]), {}, "nothing to average"),
        (option("asian", past_fixings=[99]), {}, "contract.past_fixings"),
        (option("asian", elapsed=0.5), {}, "contract.average_so_far"),
        (option("asian", average_so_far=90), {}, "contract.elapsed"),
        (option("asian", observations=4, elapsed=0.5), {}, "past_fixings"),
        (option("capped", cap=90), {}, "contract.cap: 90 must be above"),
        (option(), {"volatility": 20}, 'market.volatility: 20 .*percentage.*0.2 or "20%"'),
        (option(), {"volatility": -0.2}, "market.volatility: -0.2 is negative"),
        (option(), {"rate": 5}, "market.rate: 5 .*percentage"),
        (option(), {"spot": 0}, "market.spot: 0"),
        (option(), {"spot": "1,250"}, "market.spot: 1,250 could be 1250 or 1.25"),
    ],
)
def test_an_error_names_the_field_the_value_and_the_way_out(contract, market, words):
    with pytest.raises(CaseError, match=words):
        case(contract, market)


def test_all_faults_are_reported_at_once():
    with pytest.raises(ValueError) as error:
        case(option(strike="x"), {"spot": -1}, steps=0)
    assert [each.field for each in error.value.problems] == ["contract.strike", "market.spot", "method.steps"]


anything = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8) | st.dates(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=4), inner, max_size=2),
    max_leaves=4,
)


@given(contracts(4), st.data(), anything)
def test_any_value_anywhere_gives_a_case_or_a_case_error(contract, data, value):
    mapping = {"format": 1, "contract": contract, "market": dict(MARKET), "method": {"steps": 4, "rho": 0.1}}
    table = data.draw(st.sampled_from([mapping, contract, mapping["market"], mapping["method"]]))
    table[data.draw(st.sampled_from(sorted(table)))] = value
    try:
        loaded = pricing.load(mapping)
    except CaseError as error:
        assert all(problem.field and problem.text for problem in error.problems)
    else:
        assert pricing.load(loaded.to_dict()) == loaded


@given(contracts(12), markets)
def test_a_saved_case_opens_whole(tmp_path_factory, contract, market):
    saved, path = (case(contract, market, algorithm="fsg", rho=0.05), tmp_path_factory.getbasetemp() / "again.toml")
    pricing.save(saved, path)
    assert pricing.load(path) == saved
    assert path.read_text().startswith("format = 1\n")


def test_saving_keeps_comments(path):
    changed = pricing.load(path).to_dict()
    changed["contract"]["strike"] = 105
    pricing.save(pricing.load(changed), path)
    text = path.read_text(encoding="utf-8")
    assert "# Agreed on the phone." in text
    assert "strike = 105.0  # at the money" in text


HAND_WRITTEN = """\
# Terms of 3 December.
[Contract]
Type = "Asian"  # not a lookback
right = call
Strike = 102,5  # agreed
maturity = "6M"
exercise = "american"  # ask legal
observations = [
  0.25,  # first
  0.5,
]

[market]
spot = 100
"Dividend Yield" = 1,5%  # consensus
rate = "5%"
volatility = 0.2
"""


def test_saving_keeps_a_hand_written_case_as_it_was_written(path):
    path.write_text(HAND_WRITTEN)
    changed = pricing.load(path).to_dict()
    changed["contract"] |= {"strike": 105, "exercise": None}
    pricing.save(pricing.load(changed), path)
    text = path.read_text()
    assert pricing.load(path) == pricing.load(changed)
    for words in ("3 December", "not a lookback", "agreed", "ask legal", "first", "consensus", '"6M"', '"5%"'):
        assert words in text


def test_a_spelling_that_a_change_leaves_ambiguous_is_rewritten(path):
    path.write_text(HAND_WRITTEN.replace("1,5%", "0").replace("spot = 100", "spot = 99,125  # close"))
    changed = pricing.load(path).to_dict()
    changed["contract"]["strike"] = 105
    pricing.save(pricing.load(changed), path)
    assert pricing.load(path).market.spot == 99.125
    assert "# close" in path.read_text()


def test_a_read_only_file_is_not_replaced(path, monkeypatch):
    monkeypatch.setattr("os.access", lambda *_: False)  # No permission binds root.
    with pytest.raises(CaseError, match="read-only"):
        pricing.save(case(option()), path)
    assert path.read_text(encoding="utf-8") == TEXT


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="there are no named pipes")
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    pricing.save(case(option()), pipe)
    assert b"vanilla" in os.read(reader, 10_000) and pipe.is_fifo()
    os.close(reader)


def test_a_failed_save_leaves_the_old_file(path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(CaseError, match="No space left"):
        pricing.save(case(option()), path)
    assert path.read_text(encoding="utf-8") == TEXT
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_encodings_and_line_endings(path, encoding, ending):
    clean = pricing.load(path)
    path.write_bytes(TEXT.replace("\n", ending).encode(encoding))
    assert pricing.load(path) == clean
    assert (clean.name, clean.market.rate) == ("Zürich", 0.05)


def test_text_pasted_from_a_word_processor(path):
    clean = pricing.load(path)
    path.write_text(TEXT.replace(" = ", "\u00a0=\u00a0").replace('"call"', "“call”"), encoding="utf-8")
    assert pricing.load(path) == clean


def test_names_ignore_case_and_spacing():
    spelt = {"Type": " Barrier", "RIGHT": "Put", "strike": "100", "maturity": 1, "kind": "Down-and-In", "barrier": 90}
    assert case(spelt) == case(option("barrier", "put", kind="down_and_in", barrier=90))


@pytest.mark.parametrize(
    "content, words",
    [
        (b"\xef\xbb\xbf" + TEXT.encode("cp1252"), "not UTF-8"),
        (b"[contract\n", "not valid TOML.*line 1"),
        (b"", r"no \[contract\]"),
        (b"format = 2\n", "format 2.*Upgrade"),
        (b"a = " + b"[" * 5000, "too deeply"),
        (b"#" * 5_000_001, "5 MB"),
    ],
    ids=range(6),
)
def test_bad_files(path, content, words):
    path.write_bytes(content)
    with pytest.raises(CaseError, match=words):
        pricing.load(path)


def test_a_missing_file(tmp_path):
    with pytest.raises(CaseError, match=r"Cannot read .*none\.toml"):
        pricing.load(tmp_path / "none.toml")


def test_the_public_names_and_no_qt():
    check = "import pricing, sys; print(*pricing.__all__, 'PySide6' in sys.modules)"
    printed = subprocess.run([sys.executable, "-c", check], capture_output=True, text=True, check=True).stdout
    assert printed.split() == [
        "Case",
        "CaseError",
        "Fit",
        "Greeks",
        "Holonomy",
        "Result",
        "exercise_boundary",
        "fit",
        "fit_hull_white",
        "greeks",
        "holonomy",
        "implied",
        "ladder",
        "load",
        "price",
        "price_cash_flows",
        "save",
        "False",
    ]
