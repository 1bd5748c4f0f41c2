"""A layout that was written for one release reads the same in every later one."""

from datetime import UTC, datetime
from pathlib import Path

import pytest

import shedline

STORED = Path(__file__).parent / "stored" / "layouts-v1"


def test_a_layout_of_version_1_still_reads_its_download():
    rows = shedline.convert(STORED / "download.csv", layout=STORED / "layout.toml", tz="UTC")
    rows = rows["readings"]
    assert rows.row(0)[:3] == ("depot", datetime(2025, 5, 14, tzinfo=UTC), 0.1)
    # 100 + 200 + ... + 1,200 Wh, then twelve of 50; and four exports of 200.
    assert (rows["import_kwh"].sum(), rows["export_kwh"].sum()) == pytest.approx((8.4, 0.8))
    assert rows["quality"].to_list() == ["actual"] * 2 + ["estimated"] + ["actual"] * 21
