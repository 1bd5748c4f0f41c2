"""The cost of the learned baselines beside scikit-learn and OpenDSM, on generated homes.

    python -m benchmarks.learned [--opendsm FOLDER]

OpenDSM pins packages of its own, so it runs in the virtual environment FOLDER, which is made if
it is not there. Our figures are whole `shedline.baseline` calls, reading included; the peers' are
the fit and the prediction alone.
"""

import argparse
import os
import subprocess
import tempfile
import venv
import warnings
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor, kernels
from threadpoolctl import threadpool_limits

import shedline
from benchmarks.measure import of_call, print_table
from shedline.domain.arrays import Floats
from shedline.generated import GeneratedSeason

HOMES, EVENTS, FITTED_DAYS = 100, 52, 56
SCIKIT_LEARN_FITS, OPENDSM_FITS = 2, 10
# Eight weeks come before the first event, so that every fit has its full history.
SEASON = GeneratedSeason.of(date(2023, 1, 2), 7 * EVENTS + FITTED_DAYS, tz="UTC")


def write_inputs(folder: Path, homes: int) -> dict[str, Path]:
    """Meters, events and weather as files."""
    (folder / "meters").mkdir()
    for first in range(0, homes, 500):
        ids = [f"{number:07d}" for number in range(first, min(first + 500, homes))]
        readings = SEASON.readings(SEASON.homes(len(ids), first=first), ids)
        readings.write_parquet(folder / "meters" / f"{first:07d}.parquet")
    SEASON.events(EVENTS).write_csv(folder / "events.csv")
    SEASON.weather().write_csv(folder / "weather.csv")
    return {"events": folder / "events.csv", "weather": folder / "weather.csv"}


def our_seconds(method: str, folder: Path, inputs: dict[str, Path]) -> float:
    run = partial(
        shedline.baseline, folder / "meters", method=method, tz="UTC", threads=1, **inputs
    )
    return of_call(run, repeats=2).cpu_seconds / (HOMES * EVENTS)


def scikit_learn_seconds(kwh: Floats) -> float:
    """Two of the paper's four kernels and noise, with scikit-learn's own optimiser."""
    hours = np.arange(24.0 * (FITTED_DAYS + 1))[:, None]
    daily = kernels.ExpSineSquared(1, 24, periodicity_bounds="fixed") * kernels.RBF(500)
    kernel = 0.3 * kernels.RBF(2) + 0.3 * daily + kernels.WhiteKernel(0.4)

    def fit_all() -> None:
        for home in kwh:
            model = GaussianProcessRegressor(kernel, normalize_y=True)
            model.fit(hours[:-24], home[24 : 24 * (FITTED_DAYS + 1)])
            model.predict(hours[-7:-4], return_cov=True)

    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return of_call(fit_all, repeats=1).cpu_seconds / len(kwh)


def opendsm_seconds(kwh: Floats, environment: Path, folder: Path) -> float:
    python = environment / "bin" / "python"
    if not python.exists():
        venv.create(environment, with_pip=True)
        install = [python, "-m", "pip", "install", "--quiet", "opendsm", "multimethod<2.1"]
        subprocess.run(install, check=True)
    hours = np.arange(24, 24 * (FITTED_DAYS + 2))
    weather = {
        "timestamp": SEASON.calendar.timestamps(hours),
        "temperature": SEASON.temperature_c[hours] * 1.8 + 32,
    }
    cases = [
        pl.DataFrame({"case": case, "observed": home[hours], **weather})
        for case, home in enumerate(kwh)
    ]
    pl.concat(cases).write_csv(folder / "cases.csv")
    command = [python, Path(__file__).with_name("learned_opendsm.py"), folder / "cases.csv"]
    one_thread = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    return float(subprocess.check_output(command, env=one_thread).split()[-1])


def beside_peers(folder: Path, environment: Path) -> None:
    inputs, kwh = write_inputs(folder, HOMES), SEASON.homes(HOMES)
    with threadpool_limits(1):
        ours = {name: our_seconds(name, folder, inputs) for name in ("gp", "towt", "gbm", "ridge")}
        peers = {
            "gp": ("scikit-learn", scikit_learn_seconds(kwh[:SCIKIT_LEARN_FITS])),
            "towt": ("OpenDSM", opendsm_seconds(kwh[: OPENDSM_FITS + 1], environment, folder)),
        }
    rows = []
    for name, seconds in ours.items():
        peer, theirs = peers.get(name, ("", 0.0))
        beside = [f"{1e3 * theirs:,.0f}", f"1/{theirs / seconds:,.0f}"] if peer else ["", ""]
        rows.append([f"`{name}`", f"{1e3 * seconds:.2f}", peer, *beside])
    print_table(["Method", "CPU ms per meter-event", "Peer", "Its CPU ms", "Ratio"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--opendsm", type=Path, default=Path.home() / ".cache/shedline-opendsm")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        beside_peers(Path(scratch), arguments.opendsm)
