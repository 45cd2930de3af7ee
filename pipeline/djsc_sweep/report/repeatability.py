"""Says which of the user's functions do not repeat their answers.

The report, `status` and the end of a launch all show these sentences.
"""

import shlex

from ..errors import join_with_and, plural
from ..store.manifest import Manifest
from ..store.repeatability import Repeatability

# A sentence names at most this many extras or files.
MAX_NAMES_SHOWN = 5

_CAUSES = (
    "random numbers that do not come from the keyword rng, files that workers share, a time "
    "limit, values that are kept from one call to the next, and a change to a program or a file"
)


def repeatability_warnings(manifest: Manifest) -> list[str]:
    """Return a warning for each finding about the functions of a run."""
    warnings = []
    for name, found in manifest.repeatability.items():
        if found.differing_rows:
            warnings.append(_does_not_repeat(name, found))
        elif found.varying_extras:
            warnings.append(_extras_vary(name, found))
        if found.shared_files:
            warnings.append(_shares_files(name, found))
    return warnings


def _does_not_repeat(name: str, found: Repeatability) -> str:
    rows = f"{found.checked_rows:,} {plural('row', found.checked_rows)}"
    return (
        f"{name} does not repeat: {found.differing_rows:,} of {rows} came out differently when "
        f"solved again alone. Likely causes are {_CAUSES}. Its rows cannot be replayed, and its "
        f"answers cannot show an edit. Once the cause is removed, launch with {_recompute(name)}."
    )


def _extras_vary(name: str, found: Repeatability) -> str:
    extras = join_with_and(map(repr, found.varying_extras), MAX_NAMES_SHOWN)
    return (
        f"{name} repeats its allocations, but not the {plural('extra', len(found.varying_extras))} "
        f"{extras}. That is normal for a measured time. Other likely causes are {_CAUSES}."
    )


def _shares_files(name: str, found: Repeatability) -> str:
    files = join_with_and(found.shared_files, MAX_NAMES_SHOWN)
    return (
        f"{name} passes data through {files}, and several workers ran it at once, so a row may "
        "hold the answer of another trial. Let each call use a tempfile.TemporaryDirectory(), or "
        f"launch with --workers 0 {_recompute(name)}."
    )


def _recompute(name: str) -> str:
    return f"--recompute {shlex.quote(name)}"
