"""smoke.py FOLDER: a short sweep on Ray with its report, through the installed command.

It reads a table of each format, so that every dependency is used. It needs no test packages.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import scipy.io

SPEC = """
trials = 3
frontier.trials = 1
[grid]
node_table = ["t.csv", "t.xlsx", "t.parquet", "t.mat"]
solver = ["exact", "sqp"]
"""


def command(*arguments: str) -> str:
    program = Path(sys.executable).with_name("djsc-sweep")
    return subprocess.run([program, *arguments], check=True, stdout=subprocess.PIPE).stdout.decode()


os.chdir(sys.argv[1])
nodes = pd.DataFrame({"name": ["Москва", "Тверь"], "comm_range_km": [0.1, 0.4]})
nodes.to_csv("t.csv", index=False, encoding="cp1251")
nodes.to_excel("t.xlsx", index=False)
nodes.to_parquet("t.parquet")
scipy.io.savemat("t.mat", {"comm_range_m": [100.0, 400.0]})
Path("spec.toml").write_text(SPEC)

assert "launch" in command("--help")
assert "Тверь" in command("solve", "t.csv", "--plot", "plot.pdf")
command("launch", "spec.toml", "--out", "run", "--workers", "2")
sql = "SELECT count(*) AS n, count(DISTINCT objective) AS kinds FROM results WHERE solver = 'exact'"
assert json.loads(command("query", "run", sql, "--format", "json")) == [{"n": 12, "kinds": 3}]
assert "data:image/png" in Path("run/report/index.html").read_text("utf-8")
print("The lowest versions work.")
