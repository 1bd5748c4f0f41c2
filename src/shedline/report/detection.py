"""The report of how many events or homes it takes to detect a cut."""

from collections.abc import Sequence
from functools import partial

import altair as alt
import numpy as np
import polars as pl

from shedline.domain.notes import Note, counted
from shedline.domain.wording import heading, percent
from shedline.evaluation.detection import HOME_QUANTILES, Noise
from shedline.report.charts import chart_of, colours
from shedline.report.page import Chart, Figure, Page, Section, Table

_CUT = partial(percent, decimals=0)


def finding(events: pl.DataFrame, homes: pl.DataFrame) -> str:
    """The answer for one size of cut, from its rows of the two tables."""
    cut, typical = events.select("cut_share", "typical_home").row(0)
    alone = f"takes about {counted(typical, 'event')}" if typical else "is out of reach"
    options = homes.drop_nulls("homes").head(3).select("events", "homes").rows()
    together = ", or ".join(f"{counted(n, 'home')} in {counted(d, 'event')}" for d, n in options)
    portfolio = f" For a portfolio it takes about {together}." if options else ""
    return f"Detecting a cut of {100 * cut:g}% in one typical home {alone}.{portfolio}"


def detection_page(
    lead: str,
    noise: Noise,
    events: pl.DataFrame,
    homes: pl.DataFrame,
    method: str,
    test: tuple[float, float],
    notes: Sequence[Note],
) -> Page:
    """`test` is the level and the power."""
    kinds = [heading(name) for name in HOME_QUANTILES]
    lines = events.rename(dict(zip(HOME_QUANTILES, kinds, strict=True))).unpivot(index="cut_share")
    chart = (
        chart_of(lines.drop_nulls())
        .mark_line(point=True)
        .encode(
            alt.X("cut_share:Q", title="The home's cut").axis(format="%"),
            alt.Y("value:Q", title="Events needed").scale(type="log"),
            colours("variable", kinds),
        )
    )
    labels = [counted(count, "event") for count in homes["events"]]
    grid = homes.with_columns(events=pl.Series(labels)).pivot("events", index="cut_share")
    table = partial(Table, headings={"cut_share": "Cut"}, formats={"cut_share": _CUT})
    return Page(
        title="Detecting a cut",
        subtitle=f"{method} · a {percent(test[0], 0)} interval clear of zero, "
        f"{percent(test[1], 0)} of the time",
        lead=lead,
        figures=[
            Figure(
                "One home's noise",
                percent(float(np.median(noise.home_variation)), 0),
                "of its use, in one event",
            ),
            Figure(
                "Noise that homes share", percent(noise.shared), "which more homes do not remove"
            ),
            Figure(
                "Persistence", f"{noise.correlation:.3f}", "the correlation between a home's events"
            ),
        ],
        sections=[
            Section(
                "Events, for one home",
                [
                    "A fifth of homes are steadier than the steady home, and a fifth noisier "
                    "than the noisy one. A dash means that errors which persist would hide the "
                    "cut for good.",
                    Chart(chart, "Events needed against the size of the cut."),
                    table(events),
                ],
            ),
            Section(
                "Homes, for a portfolio",
                [
                    "The cut is that of all homes together, and the method's bias is taken as "
                    "known. A dash means that no number of homes is enough, or that one meter "
                    "cannot tell.",
                    table(grid),
                ],
            ),
        ],
        notes=notes,
    )
