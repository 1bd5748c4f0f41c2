"""`shedline plan`."""

from typing import Unpack

import polars as pl

from shedline.api.steps.placebo import Placebos, with_control_group
from shedline.api.steps.settings import implements, resolve
from shedline.api.steps.study import choose_schemes
from shedline.engine.jobs.backtesting import backtest
from shedline.evaluation.detection import Noise
from shedline.options.compare import PLAN, PlanOptions
from shedline.options.declaration import Sources
from shedline.report.detection import detection_page, finding
from shedline.storage.draft import drafting
from shedline.storage.result import Result

_CUTS = (0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5)
_EVENTS = (1, 3, 6, 12, 26, 52)
_USUAL_CUT = 0.1


@implements(PLAN)
def plan(meters: Sources | None = None, /, **options: Unpack[PlanOptions]) -> Result:
    """Say how many events, or homes, it takes to detect a cut, from a method's backtest errors.

    Returns:
        The tables ``events_needed`` (for one home) and ``homes_needed`` (for a portfolio).
    """
    settings = resolve(PlanOptions, options, meters=meters)
    (scheme,) = choose_schemes([settings["method"]], settings)
    with drafting(PLAN, settings) as draft:
        seed = settings["seed"]
        study = with_control_group(Placebos.open(settings, draft).draw(), [scheme], seed)
        backtests = backtest(study.fleet, study.conditions, [scheme], draft.parts, seed)
        noise = Noise.of(backtests[scheme.name].ledgers_for("season"))
        cut, test = settings["cut"] or _USUAL_CUT, (scheme.level, settings["power"])
        events = noise.events_needed(sorted({*_CUTS, cut}), *test)
        homes = noise.homes_needed(sorted({*_CUTS, cut}), _EVENTS, *test)
        draft.write_table("events_needed", events)
        draft.write_table("homes_needed", homes)
        asked = pl.col("cut_share") == cut
        lead, notes = finding(events.filter(asked), homes.filter(asked)), study.notes_for([scheme])
        draft.write_report(
            lambda: detection_page(lead, noise, events, homes, scheme.name, test, notes).render()
        )
        summary = {
            "text": lead,
            "method": scheme.name,
            "cut_share": cut,
            "events_for_a_typical_home": events.filter(asked)["typical_home"][0],
        }
        return draft.publish(summary, notes)
