"""Homes in a wide table whose names hold a known word, such as High School, Max or Price."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from shedline.readers.guessing.columns import Column
from shedline.readers.guessing.evidence import Evidence
from shedline.readers.guessing.flows import NOT_ELECTRICITY
from shedline.readers.guessing.identity import OWNERS
from shedline.readers.guessing.series import Series, agree, is_within, repeats

_STUDIED, _SIZES_APART = 12, 8


class Namesakes(NamedTuple):
    """Columns that are named and behave like the meters beside them: `sure`, or `open` to doubt."""

    sure: list[str]
    open: list[str]

    @classmethod
    def among(cls, evidence: Evidence, others: Sequence[Column], meters: Sequence[Column]) -> Self:
        """Judge the `others`, none of which has a unit in its heading."""
        found = cls([], [])
        numbered = 2 * sum(map(_has_digit, meters)) > len(meters)
        alike = [column for column in others if _has_digit(column) == numbered][: 2 * _STUDIED]
        homes = [evidence.series(column) for column in meters[:_STUDIED]] if alike else []
        for column in alike:
            if _is_another_home(evidence.series(column), homes):
                words = column.words
                in_a_name = bool(words.unknown) or words.has(*OWNERS, "extreme", "minute")
                is_sure = in_a_name and not words.has("other", *NOT_ELECTRICITY)
                (found.sure if is_sure else found.open).append(column.name)
        return found


def is_plain(column: Column) -> bool:
    """Whether a heading says nothing but whose it is."""
    words = column.words
    return not words.unit and words.meanings <= {"filler", "id", *OWNERS}


def _has_digit(column: Column) -> bool:
    return any(map(str.isdigit, column.name))


def _is_another_home(series: Series, homes: Sequence[Series]) -> bool:
    """Of their size, as erratic as no weather or price is, and not worked out from them."""
    if not series.is_erratic or not all(len(home.known) for home in homes):
        return False
    sizes, size = [np.abs(home.known).mean() for home in homes], series.known.mean()
    if not min(sizes) / _SIZES_APART < size < max(sizes) * _SIZES_APART:
        return False
    values = np.nan_to_num([home.values for home in homes])
    summaries = (values.max(0), values.min(0), values.mean(0), np.median(values, 0), values.std(0))
    is_whole = all(is_within(home.values, series.values) for home in homes)
    is_summary = any(agree(series.values, summary) for summary in summaries)
    return not (is_whole or is_summary or any(repeats(series, home) for home in homes))
