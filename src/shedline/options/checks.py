"""Options for the checks that readings pass before they become money."""

from collections.abc import Sequence
from typing import Annotated, Literal, TypeAlias, TypedDict

from shedline.options.declaration import Option

Estimates: TypeAlias = Literal["hold", "use", "exclude"]
CheckName: TypeAlias = Literal[
    "invalid",
    "outage",
    "no_supply",
    "stuck",
    "catch_up",
    "negative",
    "spike",
    "wrong_unit",
    "unstable_ratio",
    "out_of_proportion",
]

_PANEL = "Checks"


class CheckOptions(TypedDict, total=False):
    """Which readings are trusted."""

    checks: Annotated[
        bool,
        Option(
            "Leave bad readings out of baselines, and hold events that rest on one. With "
            "--no-checks, every reading is taken as it is.",
            default=True,
            panel=_PANEL,
        ),
    ]
    skip_checks: Annotated[
        Sequence[CheckName] | None,
        Option("Checks to switch off, with commas between.", metavar="A,B", panel=_PANEL),
    ]
    estimates: Annotated[
        Estimates,
        Option(
            "Estimated readings: hold an event that has one; use them like any other; or hold, "
            "and exclude them from baselines too. A market rule's own choice wins.",
            default="hold",
            panel=_PANEL,
        ),
    ]
    spike_factor: Annotated[
        float,
        Option(
            "A reading is never a spike unless it is this many times the home's usual peak.",
            default=2.0,
            panel=_PANEL,
            above=1,
        ),
    ]
    new_load_kw: Annotated[
        float,
        Option(
            "The largest load that any home may add without warning, such as a car charger. "
            "It may export half as much.",
            default=25.0,
            panel=_PANEL,
            at_least=0,
        ),
    ]
    no_supply_hours: Annotated[
        float,
        Option(
            "Zeros, or one repeated value, are a fault if they last longer than this outside "
            "events, and that is not the home's habit.",
            default=3.0,
            panel=_PANEL,
            at_least=0,
        ),
    ]
    ratio_limit: Annotated[
        float,
        Option(
            "A greater ratio adjustment is held if it lifts the baseline well above the home's "
            "usual peak.",
            default=3.0,
            panel=_PANEL,
            at_least=1,
        ),
    ]
