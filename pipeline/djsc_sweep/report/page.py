"""Builds the folder report/ of a run.

The folder holds index.html, figures/, comparison.tex and, if the spec has claims, claims.csv. The
page index.html is filled in from the template page.html. It embeds its images, so it can be read
without any other file.
"""

import base64
import functools
import hashlib
import json
import logging
import shutil
import tempfile
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ..aggregate.query import run_query
from ..aggregate.summaries import summary_stamp
from ..safe_text import missing_in_latex
from ..spec.document import Experiment
from ..spec.warnings import input_warnings
from ..store.inventory import take_inventory
from ..store.manifest import Manifest, versions
from ..store.outdated import outdated_warning, outdated_with_rows
from ..store.reading import open_run
from ..store.schema import FAILED_STATUSES, OUTAGE_STATUSES, UNPROVEN_STATUSES
from .chosen_means import with_chosen_means
from .claims import JudgedClaim, judge_claims, write_claims_csv
from .experiment_table import read_experiment_tables
from .findings import Findings, findings_of
from .repairs import describe_repairs
from .repeatability import repeatability_warnings
from .tables import COMPARISON_COLUMNS, TextTable, comparison_table, to_latex

if TYPE_CHECKING:
    from .figures import SavedPanel

log = logging.getLogger("djsc_sweep")

# The page shows at most this many rows of a comparison table.
MAX_TABLE_ROWS = 300
# The page lists at most this many groups of rows in each of its lists of problems.
MAX_PROBLEMS = 50
# A scratch folder that is older than this many seconds is taken to be from a build that was killed.
ABANDONED_AFTER_S = 3600.0

# A report is built in a scratch folder of the run, whose name starts with this.
_SCRATCH_PREFIX = ".report-"
# This file in report/ holds the stamp of the rows and the spec that the report shows.
_STAMP_NAME = ".built-from"

# The comparison table on the page has two more columns than the one in LaTeX.
_PAGE_COLUMNS = (*COMPARISON_COLUMNS, "pof", "poe")

# The SQL conditions for the rows in which some node is not served, and for the other rows that the
# page lists: those that failed or lack a proof.
_IS_OUTAGE = f"status IN {OUTAGE_STATUSES}"
_IS_FAILED_OR_UNCERTIFIED = f"""NOT {_IS_OUTAGE} AND (
    NOT reference_certified OR status IN {(*FAILED_STATUSES, *UNPROVEN_STATUSES, "not_converged")}
)"""

# Counts the rows that meet a condition, with one example from each group. A frontier counts once,
# by its first point. A solver under a power rule is named with that rule.
_ROW_GROUPS_SQL = """
    SELECT concat(solver, ', power_rule = ' || nullif(power_rule, 'joint')) AS solver, status,
        coalesce(reference_certified, true) AS certified, count(*) AS count,
        min(row_id) AS row_id, arg_min(error, row_id) AS error
    FROM (FROM results UNION ALL BY NAME FROM frontier WHERE coalesce(point, 0) = 0)
    WHERE {condition}
    GROUP BY ALL ORDER BY count DESC, 1, status LIMIT {limit}"""


class _Section(NamedTuple):
    """The part of the page that shows one experiment."""

    experiment: Experiment
    panels: list["SavedPanel"]
    table: TextTable
    baseline: str  # The name of the solver that the table compares the others with.
    parameters: Mapping[str, Sequence[object]]  # The values of every key, defaults included.


class _PageContent(NamedTuple):
    """What has to be computed from a run's rows before its page can be written."""

    findings: Findings | None  # It is None if the run has no rows yet.
    judged_claims: list[JudgedClaim]
    # These two hold the groups that `_row_groups` gives.
    problems: list[dict[str, object]]
    outages: list[dict[str, object]]
    repairs: str  # The line about the repaired rows. It is empty if there are none.
    sections: list[_Section]
    warnings: list[str]  # About the figures and the tables.


def build_report(directory: Path, manifest: Manifest | None = None) -> Path:
    """Build the report of the run in `directory`, and return the path of its page.

    The report is built in a scratch folder and then replaces report/ as a whole, so that no figure
    of an earlier report is left behind.
    """
    if manifest is None:
        manifest = open_run(directory)
    _remove_abandoned_builds(directory)
    report = directory / "report"
    scratch = Path(tempfile.mkdtemp(prefix=_SCRATCH_PREFIX, dir=directory))
    try:
        _write_report(directory, manifest, scratch / "new")
        if report.exists():
            report.rename(scratch / "old")
        (scratch / "new").rename(report)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    return report / "index.html"


def refresh_report(directory: Path, manifest: Manifest) -> None:
    """Build the report, unless it already shows the run's current rows and spec."""
    stamp_path = directory / "report" / _STAMP_NAME
    page_path = directory / "report" / "index.html"
    has_report = stamp_path.exists() and page_path.exists()
    if has_report and stamp_path.read_text() == _stamp(directory, manifest):
        return
    log.info("Drawing the report.")
    build_report(directory, manifest)


def _stamp(directory: Path, manifest: Manifest) -> str:
    """Return a digest that changes with the rows, the spec and the warnings about the input."""
    sweep = manifest.sweep
    warnings = repeatability_warnings(manifest) + input_warnings(sweep)
    spec_and_warnings = sweep.spec.model_dump_json() + json.dumps(warnings)
    return hashlib.sha256(
        summary_stamp(directory, manifest) + spec_and_warnings.encode()
    ).hexdigest()


def _remove_abandoned_builds(directory: Path) -> None:
    """Delete the scratch folders that killed builds have left in the run directory."""
    for scratch in directory.glob(f"{_SCRATCH_PREFIX}*"):
        try:
            age_s = time.time() - scratch.stat().st_mtime
        except FileNotFoundError:  # Another build has removed the folder since it was listed.
            continue
        if age_s > ABANDONED_AFTER_S:
            shutil.rmtree(scratch, ignore_errors=True)


def _write_report(directory: Path, manifest: Manifest, folder: Path) -> None:
    """Create `folder`, and write into it every file of the report of the run in `directory`."""
    from .figures import FigureWriter  # Matplotlib is slow to import.

    (folder / "figures").mkdir(parents=True)
    (folder / _STAMP_NAME).write_text(_stamp(directory, manifest))

    judged_claims = judge_claims(directory, manifest)
    if judged_claims:
        write_claims_csv(folder / "claims.csv", judged_claims)

    tables = with_chosen_means(directory, manifest, read_experiment_tables(directory, manifest))
    findings = findings_of(directory, manifest, tables)
    latex_tables = {
        table.experiment.name: comparison_table(table, COMPARISON_COLUMNS) for table in tables
    }
    _write_latex(folder / "comparison.tex", latex_tables)

    figure_writer = FigureWriter(directory, manifest, folder / "figures")
    sections = []
    for table in tables:
        section = _Section(
            experiment=table.experiment,
            panels=figure_writer.write_figures(table),
            table=comparison_table(table, _PAGE_COLUMNS),
            baseline=table.baseline_text(table.baseline),
            parameters=manifest.sweep.used_values[table.experiment.name],
        )
        sections.append(section)
    warnings = list(dict.fromkeys(figure_writer.warnings))  # Without repeats.
    for table in tables:
        warnings += _table_warnings(table.experiment, latex_tables[table.experiment.name])
    for warning in warnings:
        log.warning("%s", warning)

    content = _PageContent(
        findings=findings,
        judged_claims=judged_claims,
        problems=_row_groups(directory, manifest, _IS_FAILED_OR_UNCERTIFIED),
        outages=_row_groups(directory, manifest, _IS_OUTAGE),
        repairs=describe_repairs(directory, manifest),
        sections=sections,
        warnings=warnings,
    )
    _write_page(directory, manifest, folder, content)


def _row_groups(directory: Path, manifest: Manifest, condition: str) -> list[dict[str, object]]:
    """Count the rows that meet an SQL condition, by solver and status."""
    sql = _ROW_GROUPS_SQL.format(condition=condition, limit=MAX_PROBLEMS)
    with run_query(directory, manifest, sql) as reader:
        return reader.read_all().to_pylist()


def _table_warnings(experiment: Experiment, table: TextTable) -> list[str]:
    """Return a warning for each way in which the LaTeX table is not what the spec asks for."""
    warnings = []
    left_out = [name for name in experiment.table_columns or () if name not in table.statistics]
    if left_out:
        warnings.append(
            f"The table of experiment {experiment.name} leaves out {', '.join(left_out)}: no grid "
            "point has a value. A gain or a speed-up needs the spec's `baseline` in the grid."
        )
    entries = [entry for row in (table.headings, *table.rows) for entry in row]
    missing_characters = dict.fromkeys(missing_in_latex(" ".join(entries)))
    if missing_characters:
        warnings.append(
            f"LaTeX's own fonts lack the characters {''.join(missing_characters)!r}, so the table "
            f"of experiment {experiment.name} in comparison.tex has their codes instead."
        )
    return warnings


def _write_latex(path: Path, table_by_experiment: Mapping[str, TextTable]) -> None:
    """Write the comparison table of each experiment, under a comment with the experiment's name."""
    tabulars = []
    for name, table in table_by_experiment.items():
        quoted_name = json.dumps(name)  # A line break would end the comment.
        tabulars.append(f"% {quoted_name}\n{to_latex(table)}")
    path.write_text("\n".join(tabulars), encoding="utf-8")


def _write_page(directory: Path, manifest: Manifest, folder: Path, content: _PageContent) -> None:
    """Fill in the template and write index.html. The figures must already be in `folder`."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    sweep = manifest.sweep
    inventory = take_inventory(directory, sweep)
    warnings = repeatability_warnings(manifest) + input_warnings(sweep)
    if outdated_ids := outdated_with_rows(directory, manifest, inventory):
        warnings.insert(0, outdated_warning(manifest, outdated_ids))
    spec_as_written = sweep.spec.model_dump(exclude_unset=True)
    page = environment.get_template("page.html").render(
        manifest=manifest,
        spec=sweep.spec,
        spec_text=json.dumps(spec_as_written, indent=1, ensure_ascii=False),
        inventory=inventory,
        warnings=warnings + content.warnings,
        findings=content.findings,
        judged_claims=content.judged_claims,
        sections=content.sections,
        problems=content.problems,
        outages=content.outages,
        repairs=content.repairs,
        failed_statuses=FAILED_STATUSES,
        versions=versions(),
        png_as_base64=functools.partial(_png_as_base64, folder / "figures"),
        max_table_rows=MAX_TABLE_ROWS,
    )
    (folder / "index.html").write_text(page, encoding="utf-8")


def _png_as_base64(figures_folder: Path, stem: str) -> str:
    return base64.b64encode((figures_folder / f"{stem}.png").read_bytes()).decode()
