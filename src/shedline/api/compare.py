"""`shedline compare`."""

from dataclasses import replace
from typing import Unpack

from shedline.api.steps.placebo import Placebos, with_control_group
from shedline.api.steps.settings import implements, resolve
from shedline.api.steps.study import choose_schemes
from shedline.baselines.method_names import choose_scheme
from shedline.baselines.scheme import Scheme
from shedline.engine.jobs.backtesting import backtest
from shedline.evaluation.comparison import Comparison
from shedline.evaluation.responses import Responders
from shedline.options.compare import COMPARE, CompareOptions
from shedline.options.declaration import Sources
from shedline.report.comparison import comparison_page
from shedline.storage.draft import drafting
from shedline.storage.result import Result

USUAL_METHODS = ("high5of10/high2of3", "high10of10/high4of4", "mid4of6", "ema", "ensemble")


@implements(COMPARE)
def compare(meters: Sources | None = None, /, **options: Unpack[CompareOptions]) -> Result:
    """Backtest baseline methods on placebo events, and rank them by RMSE.

    With `adjust`, each method is tried with and without it. With `cut`, some homes are made to
    respond, to show how well each method and netting pays them.

    Returns:
        The tables ``scores``, ``breakdown``, ``group_sizes``, ``run_times`` and, with `cut`,
        ``allocation``.
    """
    settings = resolve(CompareOptions, options, meters=meters)
    schemes = _schemes(settings)
    with drafting(COMPARE, settings) as draft:
        cut, seed, level = settings["cut"], settings["seed"], schemes[0].level
        study = with_control_group(Placebos.open(settings, draft).draw(), schemes, seed)
        ids, schedule = study.fleet.meter_ids, study.conditions.schedule
        share, spread, responders = settings["responder_share"], settings["spread_cuts"], None
        if cut is not None:
            responders = Responders.among(ids, cut=cut, share=share, spread=spread, seed=seed)
        backtests = backtest(study.fleet, study.conditions, schemes, draft.parts, seed, responders)
        comparison = Comparison.of(backtests, schedule, level=level, seed=seed)
        for name, table in vars(comparison).items():
            if table is not None:
                draft.write_table(name, table)
        notes = study.notes_for(schemes)
        summary = {
            "best_method": comparison.scores["method"][0],
            "homes": len(study.fleet),
            "events": len(schedule),
            "shared_rows": comparison.scores["rows"][0],
        }
        draft.write_report(
            lambda: comparison_page(comparison, summary, schedule, level, settings, notes).render()
        )
        return draft.publish(summary, notes)


def _schemes(settings: CompareOptions) -> list[Scheme]:
    methods = settings["methods"] or USUAL_METHODS
    schemes = choose_schemes(methods, settings)
    if settings["adjust"] not in (None, "none"):
        unadjusted = settings.copy()
        unadjusted["adjust"] = None
        schemes = [*(choose_scheme(method, unadjusted) for method in methods), *schemes]
    # Fair and confident netting need intervals.
    wanted = settings["cut"] is not None
    return list({s.name: replace(s, intervals=s.intervals or wanted) for s in schemes}.values())
