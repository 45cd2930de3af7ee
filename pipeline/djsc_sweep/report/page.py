"""Builds report/: index.html, which needs no other file, and figures/."""

import base64
import hashlib
import json
import logging
import shutil
import tempfile
import time
from pathlib import Path
from typing import Any

from ..aggregate.query import run_query
from ..aggregate.summaries import stamp_of
from ..spec.warnings import input_warnings
from ..store.inventory import take_inventory
from ..store.manifest import Manifest, versions
from ..store.reading import open_run
from ..store.schema import UNPROVEN
from .claims import judge_claims, write_claims_csv
from .experiment_table import read_experiment_tables
from .tables import COMPARISON_COLUMNS, comparison_table, to_latex

MAX_TABLE_ROWS = 300
MAX_PROBLEMS = 50
ABANDONED_S = 3600.0
_STAMP_NAME = ".built-from"
_PROBLEMS = f"""
    SELECT solver, status, coalesce(reference_certified, true) AS certified, count(*) AS count,
        min(row_id) AS row_id, arg_min(error, row_id) AS error
    FROM (FROM results UNION ALL BY NAME FROM frontier WHERE coalesce(point, 0) = 0)
    WHERE error IS NOT NULL OR NOT reference_certified OR status IN {(*UNPROVEN, "not_converged")}
    GROUP BY ALL ORDER BY count DESC, solver, status LIMIT {MAX_PROBLEMS}"""


def _stamp(directory: Path, manifest: Manifest) -> str:
    asked = manifest.sweep.spec.model_dump_json() + json.dumps(input_warnings(manifest.sweep))
    return hashlib.sha256(stamp_of(directory, manifest) + asked.encode()).hexdigest()


def _sections(
    directory: Path, manifest: Manifest, folder: Path, warnings: list[str]
) -> list[dict[str, Any]]:
    from .figures import plan_figures  # Matplotlib is slow to import.
    from .panel_data import Source

    sections: list[dict[str, Any]] = []
    tables, source, taken = [], Source(directory, manifest), set[str]()
    for experiment_table in read_experiment_tables(directory, manifest):
        name = experiment_table.experiment.name
        tables.append(
            f"% {json.dumps(name)}\n{to_latex(comparison_table(experiment_table, COMPARISON_COLUMNS))}"
        )
        section: dict[str, Any] = {
            "experiment": experiment_table.experiment,
            "figures": plan_figures(source, experiment_table, folder / "figures", taken, warnings),
            "table": comparison_table(
                experiment_table, (*COMPARISON_COLUMNS, "pof_mean", "poe_mean")
            ),
            "settings": manifest.sweep.resolved[name],
        }
        sections.append(section)
        for figure in section["figures"]:
            warnings += figure.save()
    (folder / "comparison.tex").write_text("\n".join(tables), encoding="utf-8")
    return sections


def _render(directory: Path, manifest: Manifest, folder: Path) -> None:
    import jinja2

    def embedded(stem: str) -> str:
        return base64.b64encode((folder / "figures" / f"{stem}.png").read_bytes()).decode()

    (folder / "figures").mkdir(parents=True)
    (folder / _STAMP_NAME).write_text(_stamp(directory, manifest))
    if judged := judge_claims(directory, manifest):
        write_claims_csv(folder / "claims.csv", judged)
    with run_query(directory, manifest, _PROBLEMS) as reader:
        problems = reader.read_all().to_pylist()
    of_figures: list[str] = []
    sections = _sections(directory, manifest, folder, of_figures)
    for warning in (of_figures := list(dict.fromkeys(of_figures))):
        logging.getLogger("djsc_sweep").warning("%s", warning)
    loader = jinja2.PackageLoader(__package__, ".")
    pages = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    page = pages.get_template("page.html").render(
        manifest=manifest,
        spec=manifest.sweep.spec,
        spec_text=json.dumps(
            manifest.sweep.spec.model_dump(exclude_unset=True), indent=1, ensure_ascii=False
        ),
        found=take_inventory(directory, manifest.sweep),
        sections=sections,
        warnings=input_warnings(manifest.sweep) + of_figures,
        judged=judged,
        problems=problems,
        versions=versions(),
        embedded=embedded,
        max_rows=MAX_TABLE_ROWS,
    )
    (folder / "index.html").write_text(page, encoding="utf-8")


def build_report(directory: Path, manifest: Manifest | None = None) -> Path:
    """Built aside and then swapped in, so that no figure of an earlier report lingers."""
    manifest, report = manifest or open_run(directory), directory / "report"
    for stale in directory.glob(".report-*"):  # Left by a build that was killed.
        if time.time() - stale.stat().st_mtime > ABANDONED_S:
            shutil.rmtree(stale, ignore_errors=True)
    scratch = Path(tempfile.mkdtemp(prefix=".report-", dir=directory))
    try:
        _render(directory, manifest, scratch / "new")
        if report.exists():
            report.rename(scratch / "old")
        (scratch / "new").rename(report)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    return report / "index.html"


def refresh_report(directory: Path, manifest: Manifest) -> None:
    """Build the report unless it already shows these rows and this spec."""
    stamp = directory / "report" / _STAMP_NAME
    present = stamp.exists() and stamp.with_name("index.html").exists()
    if not present or stamp.read_text() != _stamp(directory, manifest):
        logging.getLogger("djsc_sweep").info("Drawing the report.")
        build_report(directory, manifest)
