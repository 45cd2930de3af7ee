"""The progress line estimates the time left only when that estimate means something."""

from djsc_sweep.placement import progress


def test_the_first_rows_give_no_estimate(capsys, monkeypatch):
    monkeypatch.setattr(progress, "LINE_EVERY_S", -1.0)
    with progress.ProgressMeter(total=10_000, done=0, shown=True) as meter:
        meter.advance(1)
        meter.advance(500)
    first, second = capsys.readouterr().err.splitlines()
    assert first == "1/10,000 rows (0%)"
    assert "ETA" in second
