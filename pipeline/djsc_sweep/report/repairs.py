"""Says how many allocations of a run were repaired, for the page and for the launch summary."""

from pathlib import Path

from ..aggregate.query import run_query
from ..errors import plural
from ..store.manifest import Manifest

_REPAIRS_SQL = """
    SELECT
        count(*) AS count,
        max(repaired_hz / total_bandwidth_hz) AS band_share,
        max(repaired_w / total_power_w) AS power_share
    FROM results WHERE repaired_hz > 0 OR repaired_w > 0"""


def describe_repairs(directory: Path, manifest: Manifest) -> str:
    """Return one line about the repaired rows of a run, or "" if it has none.

    The line gives no value for the tolerance, because stored rows may have had another one. The
    share is not a percentage, so that it reads like the tolerance and never rounds to 0.
    """
    with run_query(directory, manifest, _REPAIRS_SQL) as reader:
        repairs = reader.read_all().to_pylist()[0]
    count = repairs["count"]
    if not count:
        return ""
    moved = f"{repairs['band_share']:.2g} of the band"
    if repairs["power_share"]:
        moved += f", and the largest of powers {repairs['power_share']:.2g} of the power"
    return (
        f"Repaired {count:,} {plural('row', count)}; the largest repair moved {moved}. "
        "See feasibility_tolerance."
    )
