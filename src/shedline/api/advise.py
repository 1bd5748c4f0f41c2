"""`shedline advise`."""

import os
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Unpack, cast

import numpy as np

from shedline.api.steps.placebo import Placebos
from shedline.api.steps.programme_file import write_programme
from shedline.api.steps.settings import implements, resolve
from shedline.baselines.method_names import choose_scheme, unheeded_options
from shedline.baselines.pipeline.panel import Conditions
from shedline.baselines.scheme import Scheme
from shedline.domain.errors import InputError, unknown
from shedline.domain.events import Event, in_order
from shedline.domain.sampling import hash_uniform
from shedline.domain.schedule import Schedule
from shedline.engine.fleet import Fleet
from shedline.engine.jobs.advising import MOST_HOMES, Trials
from shedline.evaluation.responses import Responders
from shedline.incentives.advice.measures import Assumptions
from shedline.incentives.advice.ranking import Advice, Brief
from shedline.incentives.economics.rebate import USUAL_RETAIL_PRICE
from shedline.options.advise import ADVISE, AdviseOptions
from shedline.options.declaration import Sources
from shedline.report.advice import advice_page, recommendation
from shedline.settlement.nettings import compared_nettings, netting_names
from shedline.settlement.supply_cost import supply_cost
from shedline.storage.draft import drafting
from shedline.storage.manifest import recorded_settings
from shedline.storage.result import Result

_METHODS = ("high5of10/high2of3", "high10of10/high4of4", "mid8of10", "low4of5", "ema", "ensemble")
_USUAL_DESIGN, _USUAL_CUT = "high5of10/high2of3,event", 0.2
_FEWEST_EVENTS = 4
_DRAWS_FOR_CHOOSING = 12


@implements(ADVISE)
def advise(meters: Sources | None = None, /, **options: Unpack[AdviseOptions]) -> Result:
    """Try programme designs on your own homes with simulated responders, and recommend one.

    The events make two seasons. Designs are ranked on the earlier, and reported on the later.

    Returns:
        The table ``designs``, the best first.
    """
    settings = resolve(AdviseOptions, options, meters=meters)
    if not settings["rate"]:
        problem = "--rate is missing" if settings["rate"] is None else "--rate is 0"
        raise InputError(problem, cure="Say what the programme pays for a kWh")
    today, netting = _design(settings["current"] or _USUAL_DESIGN)
    choices = dict(_choices(settings, today))
    schemes = [replace(scheme, intervals=True) for scheme, _ in choices.values()]
    with drafting(ADVISE, settings) as draft:
        twice = settings | {"event_count": settings["event_count"] and 2 * settings["event_count"]}
        study = Placebos.open(twice, draft).draw()
        earlier, later = _seasons(study.conditions, study.real_events, settings)
        trials = _trials(study.fleet, schemes, netting, settings)
        advice = Advice.rank(
            trials.season(earlier, _DRAWS_FOR_CHOOSING, "Choosing on the earlier events"),
            trials.season(later, 1, "Reporting on the later events"),
            current=(choose_scheme(today, settings | {"adjust": None}).name, netting),
            brief=Brief(
                settings["rank_by"],
                settings["by_hand"],
                settings["pay_every_event"],
                settings["budget"],
            ),
            given=trials.given,
            level=schemes[0].level,
            seed=settings["seed"],
        )
        best, (scheme, keys) = advice.best, choices[advice.best.method]
        draft.write_table("designs", advice.table)
        notes = [
            *study.notes_for([scheme]),
            *write_programme(draft, {**keys, "netting": best.netting}, later),
        ]
        if draft.target is not None:
            trials.write_responding(later.schedule, draft.folder / "simulated-meters.parquet")
        draft.write_report(
            lambda: advice_page(
                advice, scheme, (earlier.schedule, later.schedule), settings, notes
            ).render()
        )
        summary = {
            "text": recommendation(advice, settings),
            "method": best.method,
            "netting": best.netting,
            "designs": len(advice.later),
            "misallocation": best.figures["misallocation"],
            "current_misallocation": advice.current.figures["misallocation"],
            **dict(zip(("saving", "saving_lower", "saving_upper"), advice.saving, strict=True)),
        }
        return draft.publish(summary, notes)


def _design(text: str) -> tuple[str, str]:
    if match := re.fullmatch(rf"(.+?)\s*[,@:+/ ]\s*({'|'.join(netting_names())})", text.strip()):
        return match[1], match[2]
    if "," in text:
        raise unknown("netting", text.partition(",")[2], netting_names(), where="--current")
    return text, "event"


def _choices(
    settings: AdviseOptions, today: str
) -> Iterator[tuple[str, tuple[Scheme, dict[str, Any]]]]:
    """Each scheme by name, with the keys that select it in a programme file."""
    methods = recorded_settings(AdviseOptions, settings)["methods"] or _METHODS
    if not all(isinstance(method, str | os.PathLike) for method in settings["methods"] or ()):
        cure = "Give names or rule files; `compare` takes methods written in Python"
        raise InputError("a programme file can hold only a method's name", "--methods", cure)
    for position, method in enumerate([today, *methods]):
        plain = choose_scheme(method, settings | {"adjust": None})
        # Learned methods are meant to need no same-day readings, and are slow to try thrice.
        tried = position and plain.by_hand and plain.adjustment is None and "+" not in method
        asked = (
            [settings["adjust"]] if settings["adjust"] else ["additive", "ratio"] if tried else []
        )
        for kind in (None, *(asked if position else ())):
            scheme = choose_scheme(method, settings | cast(AdviseOptions, {"adjust": kind}))
            yield (
                scheme.name,
                (
                    scheme,
                    {"method": method, "adjust": kind, **dict.fromkeys(unheeded_options([scheme]))},
                ),
            )


def _seasons(
    conditions: Conditions, real: Schedule, settings: AdviseOptions
) -> tuple[Conditions, Conditions]:
    """Each half of the events as `settle` would see it, with real events' days set aside."""
    schedule = conditions.schedule
    spans = {
        (e.start, e.end): Event(id=e.id, start=e.start, end=e.end, where=e.where)
        for e in schedule.events
    }
    events = in_order(spans.values())
    if len(events) < _FEWEST_EVENTS or settings["days"] == "all":
        problem = f"two seasons need at least {_FEWEST_EVENTS} events, with ordinary days between"
        raise InputError(
            problem, cure="Give more events, or draw some with --window and --event-count"
        )

    def season(half: tuple[Event, ...]) -> Conditions:
        own = Schedule.place(half, schedule.calendar, schedule.held_out)
        return replace(
            conditions, schedule=own, masked=own, outages=(*conditions.outages, *real.events)
        )

    return season(events[: len(events) // 2]), season(events[len(events) // 2 :])


def _trials(fleet: Fleet, schemes: list[Scheme], today: str, settings: AdviseOptions) -> Trials:
    rows = np.sort(np.argsort(hash_uniform(fleet.meter_ids))[:MOST_HOMES])
    ids, cut = [fleet.meter_ids[row] for row in rows], settings["cut"] or _USUAL_CUT
    responders = Responders.among(
        ids,
        cut=cut,
        share=settings["responder_share"],
        spread=settings["spread_cuts"],
        seed=settings["seed"],
    )
    cuts, random = responders.cuts(ids), np.random.default_rng(settings["seed"])
    return Trials(
        fleet=fleet,
        rows=rows,
        cuts=np.stack([cuts, *(random.permutation(cuts) for _ in range(1, _DRAWS_FOR_CHOOSING))]),
        schemes=schemes,
        nettings=tuple(dict.fromkeys((*compared_nettings(), today))),
        given=Assumptions(
            rate=settings["rate"] or 0,
            retail_price=settings["retail_price"] or USUAL_RETAIL_PRICE,
            cut=cut,
            cost=supply_cost(settings),
            weight=len(fleet) / len(rows),
        ),
    )
