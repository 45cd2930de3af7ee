from pathlib import Path

WEIGHT = float(Path(__file__).with_name("weight.txt").read_text())


def allocate(instance, alpha, p, *, factor=1):
    return instance.min_hz * WEIGHT * factor, {"factor": factor}
