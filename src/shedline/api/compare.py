"""`shedline compare`."""

from dataclasses import replace
from typing import Unpack

from shedline.api.steps.backtest import backtest, with_control_group
from shedline.api.steps.placebo import Placebos
from shedline.api.steps.settings import implements, resolve
from shedline.api.steps.study import choose_schemes
from shedline.baselines.method_names import choose_scheme
from shedline.baselines.scheme import Scheme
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
        study = with_control_group(Placebos.open(settings, draft).draw(), schemes, settings["seed"])
        responders = None
        if settings["cut"] is not None:
            responders = Responders.among(
                study.fleet.meter_ids,
                cut=settings["cut"],
                share=settings["responder_share"],
                spread=settings["spread_cuts"],
                seed=settings["seed"],
            )
        trials, true_cut_kwh = backtest(study, schemes, draft, settings, responders)
        schedule, level = study.conditions.schedule, schemes[0].level
        comparison = Comparison.of(
            trials, true_cut_kwh, schedule, level=level, seed=settings["seed"]
        )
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
