"""`shedline baseline`."""

from typing import Unpack

from shedline.api.steps.settings import implements, resolve
from shedline.api.steps.study import choose_schemes, open_study
from shedline.engine.jobs.estimating import write_baselines
from shedline.options.baseline import BASELINE, BaselineOptions
from shedline.options.declaration import Sources
from shedline.storage.draft import TABLE_SUFFIXES, drafting
from shedline.storage.result import Result


@implements(BASELINE)
def baseline(meters: Sources | None = None, /, **options: Unpack[BaselineOptions]) -> Result:
    """Estimate what each home would have used in each event, past or to come.

    Returns:
        The table ``intervals``: a row for each meter and interval of each event.
    """
    settings = resolve(BaselineOptions, options, meters=meters)
    (scheme,) = choose_schemes([settings["method"]], settings)
    with drafting(BASELINE, settings, file_suffixes=TABLE_SUFFIXES) as draft:
        study = open_study(settings, draft)
        parts, tally = write_baselines(study.fleet, study.conditions, scheme, draft.parts)
        draft.join_table("intervals", parts)
        summary = {
            "method": scheme.name,
            "homes": len(study.fleet),
            "events": len(study.conditions.schedule),
            **tally.summary,
        }
        return draft.publish(summary, [*study.notes_for([scheme]), *tally.notes])
