"""Options of every command that lays events over meters."""

from typing import Annotated

from shedline.options.checks import CheckOptions
from shedline.options.declaration import Option, Source, Sources, table_option
from shedline.options.reading import MeterOptions
from shedline.options.running import RunOptions


class FleetOptions(MeterOptions, RunOptions, total=False):
    """Which grid the readings are put on."""

    interval: Annotated[
        str | None,
        Option(
            "Sum readings to a coarser interval, such as 30m or 1h. One missing part makes the "
            "whole missing.",
            metavar="LENGTH",
            panel="Inputs",
        ),
    ]


class StudyOptions(FleetOptions, CheckOptions, total=False):
    """What is known besides the readings."""

    events: Annotated[
        Source | None,
        table_option("Events: start and end, and optionally event_id, meter_id, rate, direction."),
    ]
    weather: Annotated[Sources | None, table_option("Temperatures: a file, folder or glob.")]
    stations: Annotated[Source | None, table_option("Each meter's station: meter_id, station.")]
    holidays: Annotated[
        Source | None,
        Option(
            "Non-working days: a country or region such as GB-ENG, NERC, or a file of dates.",
            metavar="CODE|FILE",
            panel="Inputs",
            name_or_path=True,
            as_given=True,
        ),
    ]
    opt_ins: Annotated[
        Source | None,
        table_option("Who joined which event: meter_id, event_id. Other homes skipped it."),
    ]
    outages: Annotated[
        Source | None,
        table_option(
            "Outages, whose days no baseline uses and whose events are held: start, end, and "
            "optionally meter_id."
        ),
    ]
    control_meters: Annotated[
        Source | None, table_option("Meters that are in no event, as a control group: meter_id.")
    ]
