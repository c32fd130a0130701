import csv
import os
import select
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import zonealloc as za
from zonealloc._core.info import vector_path

SOLVE = "solve users.csv --zones zones.csv --capacity 600"
ROOT = str(Path(za.__file__).parents[1])


def python(*arguments, env=(), **more):
    env = os.environ | {"PYTHONPATH": ROOT} | dict(env)
    return subprocess.run([sys.executable, *arguments], env=env, check=True, **more)


@pytest.mark.parametrize(("method", "tolerance"), [("newton", 1e-10), ("golden", 1e-6)])
@pytest.mark.parametrize(
    ("name", "capacity", "profit"),
    [
        ("germany50", "1400", 31214.6477641956),
        ("germany50", "5000", 31793.4475),
        ("brain", "7e9", 2.0162482871202e17),
    ],
)
def test_reference_answers(run, data, name, capacity, profit, method, tolerance):
    files = data / name / "users.csv", "--zones", data / name / "zones.csv"
    done = run(f"solve --capacity {capacity} --method {method} --json", *files)
    assert (done.status, done.err, done.json["status"]) == (0, "", "optimal")
    assert done.json["profit"] == pytest.approx(profit, rel=tolerance)


def test_the_summary_answers_a_planner(run):
    Path("u.csv").write_text("zone,demand,lower\na,30,0\nb,30,0\nb,2,5\n")
    Path("z.csv").write_text("zone,rate,upper\na,0,10\nb,2,\n")
    done = run("solve u.csv --zones z.csv --capacity 35")
    assert (done.status, done.err) == (0, "")
    for words in ("1,245 ", "it binds", "earn 18\n", "upper limit (a)", "1 get only their minimum"):
        assert words in done.out
    assert "does not bind, with 56 to spare" in run("solve u.csv --zones z.csv --capacity 100").out


def test_tables_and_json_agree(run):
    done = run(f"{SOLVE} --out out --report out/r.html --json")
    assert sorted(os.listdir("out")) == ["r.html", "users.csv", "zones.csv"]
    given, users = (
        pd.read_csv(path, dtype={"user": str}) for path in ("users.csv", "out/users.csv")
    )
    assert users.user.tolist() == given.user.tolist()
    income = given.demand**2 - (users.allocation - given.demand) ** 2
    cost = pd.read_csv("zones.csv").rate @ pd.read_csv("out/zones.csv").share
    assert done.json["profit"] == pytest.approx(income.sum() - cost)


def test_an_infinite_price_is_null(run):
    Path("u.csv").write_text("zone,fee,alpha\na,alpha-fair,0.5\n")
    assert run("solve u.csv --capacity 0 --json").json["price"] is None
    assert "no finite price" in run("solve u.csv --capacity 0").out


def test_an_answer_without_proof_exits_with_1(run):
    done = run("demo --users 20000 --method golden --time-limit 1e-9")
    assert done.status == 1
    assert "not proven optimal" in done.out


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("solve users.csv --capacity 1", 3, "infeasible"),
        ("solve users.csv", 2, "--capacity"),
        ("solve users.csv --capacity 1,400", 2, "'1,400'"),
        ("solve users.csv --capacity nan", 2, "finite"),
        ("solve user.csv --capacity 1", 2, "did you mean 'users.csv'"),
        ("solve zones.csv --zones users.csv --capacity 1", 2, "users.csv, line"),
        (f"{SOLVE} --method fast", 2, "newton"),
        (f"{SOLVE} --threads 0", 2, "threads"),
        (f"{SOLVE} --column upper", 2, "upper=cap"),
        (f"{SOLVE} --out .", 2, "is an input"),
        (f"{SOLVE} --out traces.csv", 2, "not a folder"),
        (f"{SOLVE} --out results.csv", 2, "name a folder"),
        (f"{SOLVE} --out r.html --report r.html", 2, "it is a folder"),
        (f"{SOLVE} --out new --format xls", 2, "parquet"),
        (f"{SOLVE} --out new --report zones.csv", 2, "is an input"),
        ("solve tariffs.csv --capacity 9 --out .", 2, "not an earlier result"),
        ("sweep users.csv --capacity 500", 2, "LOW:HIGH"),
        ("sweep users.csv --capacity 500:400", 2, "LOW:HIGH"),
        ("sweep users.csv --capacity 1:2", 3, "infeasible"),
    ],
)
def test_refusals_change_nothing(run, line, status, words):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    done = run(line + " --json")
    assert (done.status, done.out) == (status, "")
    assert words in done.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_names_do_not_steer_the_terminal(run):
    Path("u.csv").write_text(
        "zone,demand,\x1b[1mx\n[bold]a[/b]:smile:,1,\n\x1b[2Jb\u202e,2,\n", "utf-8"
    )
    done, failed = (
        run("solve u.csv --capacity 9"),
        run("solve u.csv --zones zones.csv --capacity 9"),
    )
    assert "[bold]a[/b]:smile:" in done.out
    assert "[bold]a[/b]:smile:" in failed.err
    assert r"\x1b[2Jb\u202e" in done.out
    assert "\x1b" not in done.out + done.err + failed.err


def test_sweep(run):
    done = run(
        "sweep users.csv --zones zones.csv --capacity 0:1200 --points 5 --json --out o",
        "--report=r.html",
    )
    assert done.json["capacity"][1:] == [300, 600, 900, 1200]
    assert "the sweep starts at" in done.json["notes"][0]
    assert done.json["profit"][2] == pytest.approx(run(f"{SOLVE} --json").json["profit"])
    assert pd.read_csv("o/curve.csv").price.tolist() == pytest.approx(done.json["price"])
    assert Path("r.html").read_text("utf-8").count("<svg") == 2
    Path("u.csv").write_text("zone,fee,alpha\na,alphafair,1\n")
    assert run("sweep u.csv --capacity 0:2 --points 3 --json").json["capacity"] == [1, 2]
    assert "stops binding" in run("sweep users.csv --capacity 500:5000").out
    assert "binds throughout" in run("sweep users.csv --capacity 500:600").out


def test_melbourne_users_join_the_nearest_site(run, data):
    users = pd.read_csv(data / "melbourne/user-positions.csv").assign(fee="shannon", snr=20)
    users.to_csv("u.csv", index=False)
    sites = data / "melbourne/sites.csv"
    assert run("solve u.csv --capacity 1000 --out o --report r.html --zones", sites).status == 0
    sites = pd.read_csv(sites)
    north = users.Latitude.to_numpy()[:, None] - sites.LATITUDE.to_numpy()
    east = users.Longitude.to_numpy()[:, None] - sites.LONGITUDE.to_numpy()
    apart = np.hypot(north, east * np.cos(np.radians(37.815)))
    joined = pd.Index(sites.SITE_ID).get_indexer(pd.read_csv("o/users.csv").zone)
    assert apart[np.arange(len(users)), joined] == pytest.approx(apart.min(axis=1), rel=1e-3)


def test_demo_and_info(run):
    assert run("demo --users 500 --zones 30 --out o").status == 0
    with open("o/users.csv") as file:
        assert [row["user"] for row in csv.DictReader(file)] == [str(i + 1) for i in range(500)]
    assert run("info --json").json["vector_path"] == vector_path()
    assert vector_path() in run("info").out
    assert run("--version").out == f"zonealloc {za.__version__}\n"


def test_the_module_runs_quietly_in_an_ascii_pipe(run):
    Path("u.csv").write_text("zone,demand\n東京,1\n", "utf-8")
    line = ["-m", "zonealloc", "solve", "u.csv", "--capacity", "5"]
    done = python(*line, env={"PYTHONIOENCODING": "ascii"}, capture_output=True)
    assert (done.stderr, rb"\u6771" in done.stdout) == (b"", True)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_progress_bar():
    reader, terminal = os.openpty()
    line = ["-m", "zonealloc", "demo", "--json"]
    shown = b""
    # macOS discards what is unread when a terminal closes, and a full one blocks its writer. So it
    # is read while the command runs, and closed last.
    with ThreadPoolExecutor() as pool, open(reader, "rb", 0) as screen, open(terminal, "wb", 0):
        job = pool.submit(
            python, *line, env={"TERM": "xterm"}, stdout=subprocess.PIPE, stderr=terminal
        )
        finished = False
        while not finished:
            finished = job.done()
            while select.select([screen], [], [], 0.05)[0]:
                shown += screen.read(65536)
    assert b"0:00:0" in shown
    assert job.result().stdout.startswith(b"{")


def test_a_sweep_in_whole_blocks(run):
    Path("u.csv").write_text("zone,demand,lower,count\nn,9,1,2\n")
    line = "sweep u.csv --capacity 0:8 --points 5 --block 2 --json"
    curve = run(f"{line} --split-rows").json
    # Each minimum takes a block. Two units earn 32, and four 56.
    assert (curve["capacity"], curve["profit"]) == ([4, 6, 8], pytest.approx([64, 88, 112]))
    assert run(line).status == 2
    Path("z.csv").write_text("zone,lower\nn,5\n")
    assert run(f"{line} --split-rows --zones z.csv").json["capacity"] == [6, 8]
    cut = run("sweep u.csv --capacity 0:3 --block 2 --split-rows --fit-minimums --json").json
    assert cut["cuts"][0]["cut"] == 1


def test_a_sweep_out_of_time_keeps_its_points(run):
    done = run(
        "sweep users.csv --capacity 300:400 --points 2 --method golden --time-limit 0 --json"
    )
    assert (done.status, done.json["status"], len(done.json["profit"])) == (1, "time_limit", 2)
