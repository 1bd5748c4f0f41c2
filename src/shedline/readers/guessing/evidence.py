"""All that is known while one table's layout is being guessed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import polars as pl

from shedline.domain.arrays import Ints
from shedline.readers.guessing.columns import Column, Columns
from shedline.readers.guessing.doubts import Doubt
from shedline.readers.guessing.series import Series, Timeline
from shedline.readers.layouts.layout import Layout
from shedline.readers.metering.table_times import clock_of, row_stamps
from shedline.readers.tabular import names
from shedline.readers.tabular.blocks import Block
from shedline.readers.tabular.cells import as_strings
from shedline.readers.tabular.clocks import as_datetimes, candidates
from shedline.readers.tabular.stamps import Stamps
from shedline.readers.vocabulary.words import Words, words_in

_PERSONAL = ("id", "point", "meter", "home", "account", "other")


@dataclass(eq=False)
class Evidence:
    """A table under study.

    Attributes:
        block: The whole of it.
        columns: A sample of its rows of data.
        layout: What is settled so far.
        doubts: What could not be.
        chosen: The series of the readings, and of what may be readings.
    """

    block: Block
    columns: Columns
    layout: Layout
    doubts: list[Doubt] = field(default_factory=list)
    chosen: list[Series] = field(default_factory=list)

    def doubt(self, problem: str, flag: str | None = None) -> None:
        self.doubts.append(Doubt(problem, flag))

    def say(self, name: str, text: str, *, warning: bool = False) -> None:
        """Leave a note for the user."""
        self.block.table.log.say(name, text, self.block.table.name, warning=warning)

    @cached_property
    def stamps(self) -> Stamps:
        """The sample's stamps, day first where their order is not settled."""
        order = self.layout.date_order or self.columns.table.options.get("date_order")
        layout = self.layout.saying(date_order=order if order == "month-first" else "day-first")
        return row_stamps(self.columns.table, layout)[0]

    def forget_stamps(self) -> None:
        """Have the stamps read again, as the layout now says."""
        for name in ("stamps", "instants", "local", "order"):
            vars(self).pop(name, None)

    @cached_property
    def instants(self) -> pl.Series:
        """The same in UTC, with any repeated hour taken as its first pass."""
        clock = clock_of(self.columns.table, self.layout) or "UTC"
        local = pl.Series(candidates(self.stamps.wall.to_numpy(), clock)[0])
        return (self.stamps.wall - self.stamps.offset).fill_null(local)

    @cached_property
    def local(self) -> Ints:
        """The same on the home's clock, if that is known."""
        tz = self.columns.table.options.get("tz")
        return self.stamps.wall.to_numpy() if tz in (None, "UTC") else on_clock(self.instants, tz)

    def codes(self, columns: Sequence[str | None]) -> Ints:
        """A number for each row, which is the same where these columns' cells are."""
        table = self.columns.table
        parts = [as_strings(table, table.cells[name]).fill_null("") for name in columns if name]
        if not parts:
            return np.zeros(table.cells.height, np.int64)
        ranks = pl.select(pl.concat_str(parts, separator="\x1f").rank("dense")).to_series()
        return ranks.to_numpy().astype(np.int64)

    def repeats_stamps(self, *columns: str | None) -> bool:
        """Whether stamps come twice among rows that are alike in these columns, as a rule."""
        rows = pl.DataFrame({"code": self.codes(columns), "second": self.instants})
        return bool(rows.n_unique() < 0.8 * rows.height)

    @cached_property
    def order(self) -> tuple[Ints, Timeline]:
        """The rows in order of meter, label and time, once the first two are settled."""
        runs = self.codes([self.layout.meter, *(self.layout.labels or ())])
        order = np.lexsort((self.instants.to_numpy(), runs))
        return order, Timeline(self.local[order], runs[order])

    def series(self, column: Column) -> Series:
        order, timeline = self.order
        return Series(column.name, column.words, column.numbers[order], timeline)

    @cached_property
    def is_frame(self) -> bool:
        """Whether it was made in Python, by someone who knows what its columns are."""
        document = self.block.table.document
        return document.kind == "typed" and not document.path.name

    @cached_property
    def has_tidy_names(self) -> bool:
        """Whether it has ``timestamp`` and ``kwh``, whose meanings are shedline's own."""
        stamp = [names.key(name) for name in self.layout.when]
        return stamp == ["timestamp"] and self.columns.table.find(["kwh"]) is not None

    @property
    def is_tidy(self) -> bool:
        return self.has_tidy_names and names.key(self.layout.meter or "") == "meterid"

    @cached_property
    def captions(self) -> list[str]:
        """What is said above the table and on its sheet's tab, less names and addresses."""
        details = (
            text for label, text in self.block.details if not words_in(label).has(*_PERSONAL)
        )
        return [*self.block.titles, *details, *filter(None, [self.block.table.document.title])]

    @cached_property
    def remarks(self) -> list[str]:
        """The captions and footnotes that have no figure, and so speak of the whole table."""
        texts = (*self.captions, *self.block.footnotes)
        return [text for text in texts if not any(map(str.isdigit, text))]

    @cached_property
    def context(self) -> Words:
        """What the captions and the file's name say. Any download may be called an export."""
        text = " ; ".join([*self.captions, self.block.table.document.stem])
        words = words_in(re.sub(r"(?i)e(x|ks)port[^\W_]*", "", text))
        said = {"download"} if words_in(text).has("export") else set()
        return replace(words, meanings=words.meanings | said)


def on_clock(instants: pl.Series, tz: str | None) -> Ints:
    """What a zone's clock shows at these UTC seconds, as seconds from 1970."""
    shown = as_datetimes(instants).dt.convert_time_zone(tz or "UTC").dt.replace_time_zone(None)
    return shown.dt.epoch("s").to_numpy()
