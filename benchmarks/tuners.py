"""The same sweep with one trial per row in Ray Tune and in Optuna, each on one worker."""

import contextlib
import io
import os
import tempfile
from collections.abc import Callable
from typing import Any

import optuna
from optuna.storages.journal import JournalFileBackend

from djsc_kernel import solve
from djsc_sweep.number_text import format_ratio

from .common import print_head, print_row, timed
from .driving import first_instances, fptas_sweep, private_ray_pool, rows_per_second

DISTINCT_INSTANCES = 50


def _make_row() -> Callable[[int], dict[str, float]]:
    """The instances are made beforehand: a peer's set-up is not timed."""
    cases = first_instances(fptas_sweep("physical", 1), DISTINCT_INSTANCES)

    def row(trial: int) -> dict[str, float]:
        instance = cases[trial % len(cases)]
        own = solve(instance, "fptas")
        return {
            "objective": own.objective,
            "pof": 1.0 - own.efficiency / solve(instance, alpha=1.0).objective,
            "poe": 1.0 - own.fairness / solve(instance, alpha=0.0, p=1.0).objective,
            "gap": 1.0 - own.objective / solve(instance).objective,
        }

    return row


def _tune(rows: int) -> None:
    from ray import tune

    row = _make_row()
    with tempfile.TemporaryDirectory() as storage, contextlib.redirect_stdout(io.StringIO()):
        results = tune.Tuner(
            lambda config: row(config["trial"]),
            param_space={"trial": tune.grid_search(range(rows))},
            tune_config=tune.TuneConfig(reuse_actors=True),
            run_config=tune.RunConfig(storage_path=storage, verbose=0),
        ).fit()
        assert len(results) == rows and not results.errors


def _optuna(rows: int, on_disk: bool) -> None:
    row = _make_row()

    def objective(trial: Any) -> float:
        values = row(trial.number)
        trial.set_user_attr("row", values)
        return values["objective"]

    with tempfile.TemporaryDirectory() as folder:
        backend = JournalFileBackend(f"{folder}/study.log")
        storage = optuna.storages.JournalStorage(backend) if on_disk else None
        study = optuna.create_study(storage=storage, sampler=optuna.samplers.RandomSampler(0))
        study.optimize(objective, n_trials=rows)


def _rate(run: Callable[..., None], rows: int, *more: Any) -> float:
    """A short run's time is taken from a long one's, which removes the start-up."""
    run(5, *more)
    short, long = timed(run, 5, *more)[0], timed(run, 5 + rows, *more)[0]
    return rows / (long - short)


def main() -> None:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    os.environ["TUNE_DISABLE_AUTO_CALLBACK_LOGGERS"] = "1"
    with private_ray_pool(1) as pool:
        rows_per_second(pool, fptas_sweep("physical", 10_000))
        ours = rows_per_second(pool, fptas_sweep("physical", 60_000))
        rates = {
            "Ray Tune, actors reused, loggers off": _rate(_tune, 200),
            "Optuna, journal file": _rate(_optuna, 2000, True),
            "Optuna, in memory, nothing stored": _rate(_optuna, 4000, False),
        }
    print_head(["Runner", "Rows/s", "djsc-sweep is faster by"])
    print_row(["djsc-sweep", f"{ours:,.0f}", ""])
    for name, rate in rates.items():
        print_row([name, f"{rate:,.0f}", format_ratio(ours / rate)])
