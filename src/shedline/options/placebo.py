"""Options for events that nobody was told of, on which the true reduction is known."""

from typing import Annotated, Literal

from shedline.options.declaration import Option, Source, table_option
from shedline.options.output import SeedOptions
from shedline.options.study import StudyOptions

_PANEL = "Placebo events"


class PlaceboOptions(StudyOptions, SeedOptions, total=False):
    """Placebo events come from ``--events``, or else are drawn."""

    real_events: Annotated[
        Source | None,
        table_option("Events that did take place, whose days are left out.", panel=_PANEL),
    ]
    window: Annotated[
        str | None,
        Option(
            "Draw events at these local hours; usually 17:00-20:00. Any --events are then taken "
            "as real.",
            metavar="HH:MM-HH:MM",
            panel=_PANEL,
        ),
    ]
    days: Annotated[
        Literal["like-events", "peak", "random", "hottest", "coldest", "highest-load", "all"]
        | None,
        Option(
            "The days to draw; usually those most like the real events, or peak days if there are "
            "none. `simulate` usually draws random days, at most one a week.",
            panel=_PANEL,
        ),
    ]
    event_count: Annotated[
        int | None,
        Option("How many events to draw; usually up to 52.", panel=_PANEL, at_least=1),
    ]


class BacktestOptions(PlaceboOptions, total=False):
    """Options of the commands that judge methods on placebo events."""

    as_release: Annotated[
        Literal["0.1.0"] | None,
        Option(
            "Draw days and judge them as that release did. `verify` uses this.",
            metavar="VERSION",
            panel="Checks",
        ),
    ]
