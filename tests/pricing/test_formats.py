"""The promise to later versions: a file that a release saved opens whole."""

import tomllib
from pathlib import Path

import pytest

import pricing
from pricing.case.reading import FORMAT

FILES = sorted(Path(__file__).parents[1].glob("formats/*/*.toml"))


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_released_file_opens_whole_and_prices(path):
    case, written = pricing.load(path), tomllib.loads(path.read_text("utf-8"))
    assert case.to_dict() == {"method": {}} | written
    assert pricing.price(case).price > 0


def test_a_newer_format_is_refused_by_name(tmp_path):
    (path := tmp_path / "new.toml").write_text(f"format = {FORMAT + 1}\n[basket]\nsize = 3")
    with pytest.raises(pricing.CaseError, match=f"has format {FORMAT + 1}.*Upgrade"):
        pricing.load(path)
