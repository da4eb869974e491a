"""The command line: mostly in this process, and in a real one where pipes, terminals or signals matter."""

import json
import math
import os
import signal
import socket
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import riskfair
from riskfair import Interrupted, Problem, Scenarios, Solver, reference
from riskfair.cli import main, solve
from riskfair.model.welfare import WELFARES, Utilitarian
from riskfair.solving.registry import METHODS

EXAMPLES = Path(__file__).parents[2] / "examples"
COMMAND = [sys.executable, "-m", "riskfair"]
PROBLEM = Problem(
    {"Ana": [10, 2, 4], "Ben": [3, 8, 5]}, [0.19, 0.52, 0.9], objects=["Oslo", "Rome, IT", "Köln"]
)
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, pipes and terminals")


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs the command in a folder that holds sites.csv, and gives its status, output and messages."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(Path(riskfair.__file__).parent.parent))
    PROBLEM.write("sites.csv")

    def run(line, *more):
        return main([*line.split(), *more]), *capsys.readouterr()

    return run


@pytest.fixture
def no_solving(monkeypatch):
    monkeypatch.setattr(
        Solver, "solve", lambda *_: pytest.fail("this should have been refused before the solve")
    )


def strict_json(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def optimum(problem, **goal):
    return pytest.approx(reference.solve(problem, **goal).value, rel=1e-9)


def test_the_example_is_proven(run):
    status, out, err = run("solve", str(EXAMPLES / "satellite.csv"))
    assert (status, out.split(":")[0]) == (0, "optimal")
    assert "Düsseldorf" in out
    assert "4 agents, 13 objects, independent risk\n  agents: Farming, Forestry" in err
    assert "note" not in err


def test_json_is_one_object(run):
    status, out, _ = run("solve sites.csv --json")
    result = strict_json(out)
    assert (status, result["status"], result["value"]) == (0, "optimal", optimum(PROBLEM))
    assert {"bound", "gap", "seconds"} <= result.keys()
    assert PROBLEM.ex_post(result["allocation"]) == pytest.approx(result["value"])


def test_json_has_no_infinity(run, monkeypatch):
    odd = replace(reference.solve(PROBLEM), bound=math.inf, statistics={"ratio": math.nan})
    monkeypatch.setattr(Solver, "solve", lambda *_: odd)
    result = strict_json(run("solve sites.csv --json")[1])
    assert (result["bound"], result["statistics"]) == (None, {"ratio": None})


def test_options_reach_the_solver(run, monkeypatch):
    seen = []
    monkeypatch.setattr(Solver, "solve", lambda *call: seen.append(call) or reference.solve(PROBLEM))
    Path("start.json").write_text('{"Ben": ["Oslo"]}')
    run(
        "solve sites.csv --welfare Nash --timing ex-ante --method exhaustive --time-limit 2.5 --gap 5% "
        "--threads 3 --seed 7 --memory-limit 0.5 --normalize --start start.json"
    )
    [(solver, problem, start)] = seen
    assert (solver.welfare, solver.timing, solver.method.name) == ("nash", "ex-ante", "exhaustive")
    assert (solver.time_limit, solver.gap, solver.threads, solver.seed) == (2.5, 0.05, 3, 7)
    assert (solver.memory_limit, start["Ben"]) == (5e8, ("Oslo",))
    assert problem.to_dict() == PROBLEM.normalized().to_dict()


@pytest.mark.parametrize(
    ("options", "changes"),
    [
        (["--entitlements", "ana=2.5, Ben=1"], {"entitlements": [2.5, 1]}),
        (["--entitlements", "75%,25%"], {"entitlements": [0.75, 0.25]}),
        (["--endowments", "Ben=4"], {"endowments": [0, 4]}),
        (["--max-objects", "Ben=2", "--max-objects", "1"], {"max_objects": [1, 2]}),
        (["--min-objects", "Ana=2"], {"min_objects": [2, 0]}),
        (["--forbidden", "Ana=Rome, IT,Oslo"], {"forbidden": {"Ana": ["Oslo", "Rome, IT"]}}),
        (["--required", "Ben=Oslo", "--required", "Ben=köln"], {"required": {"Ben": ["Oslo", "Köln"]}}),
        (["--conflicts", "Oslo,Köln"], {"conflicts": [("Oslo", "Köln")]}),
        (["--scenarios", "days.csv"], {"risk": Scenarios([[1, 0, 1], [0.5, 1, 0]])}),
    ],
)
def test_the_wider_model_from_options(run, monkeypatch, options, changes):
    seen = []
    monkeypatch.setattr(
        Solver, "solve", lambda _, problem, start: seen.append(problem) or reference.solve(problem)
    )
    Path("days.csv").write_text("day;Oslo;Rome, IT;Köln\n1;1;0;1\n2;0,5;1;0\n", encoding="utf-8")
    assert run("solve sites.csv", *options)[0] == 0
    assert seen[0].to_dict() == PROBLEM.replace(**changes).to_dict()


def test_options_add_to_the_rules_in_a_file(run):
    path = EXAMPLES / "consortium.json"
    problem = Problem.read(path)
    problem = problem.replace(forbidden={**problem.forbidden, "Farming": ["Rome"]})
    _, out, _ = run("solve --json --welfare nash --forbidden Farming=Rome", str(path))
    assert strict_json(out)["value"] == optimum(problem, welfare="nash")


def test_a_history_shows_which_way_a_table_without_probabilities_lies(run):
    Path("plain.csv").write_text("name,Ana\nOslo,3\n")
    Path("days.csv").write_text("Oslo\n1\n0\n")
    assert "no probabilities, and each row is read as an object" in run("solve plain.csv")[2]
    _, out, err = run("solve plain.csv --scenarios days.csv --json")
    assert strict_json(out)["value"] == 1.5
    assert "note:" not in err


def test_why_the_value_is_zero_or_the_rules_impossible(run):
    Path("few.csv").write_text("object,p,Ana,Ben\nOslo,0.5,1,2\n")
    status, out, _ = run("solve few.csv")
    assert status == 0
    assert Solver().solve(Problem.read("few.csv")).reason in out
    status, out, err = run("solve sites.csv --min-objects 2 --json --output plan.csv")
    result = strict_json(out)
    assert (status, result["status"], result["allocation"]) == (1, "infeasible", None)
    assert result["reason"] in err
    assert not Path("plan.csv").exists()


def test_the_hint_to_normalize(run):
    PROBLEM.replace(weights=[[1000, 200, 400], [3, 8, 5]]).write("uneven.csv")
    assert "--normalize" in run("solve uneven.csv")[2]
    assert "--normalize" not in run("solve uneven.csv --normalize")[2]


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx", "plan.json"])
def test_evaluate_reads_what_solve_wrote(run, name):
    value = strict_json(run(f"solve sites.csv --json --output {name} --report solved.html")[1])["value"]
    status, out, _ = run(f"evaluate sites.csv {name} --json --report audited.html")
    result = strict_json(out)
    assert (status, result["value"], result["ex_post"]) == (0, pytest.approx(value), pytest.approx(value))
    assert all("Köln" in Path(page).read_text("utf-8") for page in ("solved.html", "audited.html"))


def test_evaluate_prints_the_audit(run):
    Path("plan.csv").write_text("object,agent\nOslo,Ana\n")
    status, out, _ = run("evaluate sites.csv plan.csv --forbidden Ana=Oslo")
    assert (status, out) == (
        0,
        f"{riskfair.audit(PROBLEM.replace(forbidden={'Ana': ['Oslo']}), {'Ana': ['Oslo']})}\n",
    )


@pytest.mark.usefixtures("no_solving")
@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "required"),
        ("solve none.csv", "none.csv: there is no such file"),
        ("solve week-*.csv", "none matches it as a pattern"),
        ("solve sites.csv --scenarios week-*.csv", "none matches it as a pattern"),
        ("solve s*.csv --output sites.csv", "would be overwritten"),
        ("solve sites.csv --welfare kind", "unknown welfare"),
        ("solve sites.csv --method magic", "unknown method 'magic'"),
        ("solve sites.csv --time-limit nan", "--time-limit: expected"),
        ("solve sites.csv --gap 5", "--gap: expected"),
        ("solve sites.csv --threads 0", "--threads: expected"),
        ("solve sites.csv --output none/plan.csv", "the folder 'none' does not exist"),
        ("solve sites.csv --output .", "it is a folder"),
        ("solve sites.csv --output plan.pdf", "must end in .csv"),
        ("solve sites.csv --output ./sites.csv", "would be overwritten"),
        ("solve sites.csv --report none/plan.html", "does not exist"),
        ("solve sites.csv --report plan.csv", "must end in .html"),
        ("solve sites.csv sites.csv --output plan.csv", "{name}"),
        ("solve sites.csv sites.csv --output {name}.json", "two results"),
        ("solve sites.csv --entitlements Ana=2", "--entitlements: every agent needs one"),
        ("solve sites.csv --entitlements Ana=1,5", "expected AGENT=NUMBER"),
        ("solve sites.csv --max-objects 1.5", "1.5"),
        ("solve sites.csv --forbidden Ana=Olso", "did you mean 'Oslo'"),
        ("solve sites.csv --conflicts Oslo", "two or more objects"),
        ("solve sites.csv --scheduler=", "needs an address"),
        ("evaluate sites.csv sites.csv", "object and agent"),
        ("generate 0 3", "from 1"),
        ("generate 100000 100000", "limit"),
    ],
)
def test_bad_input_exits_2_before_any_work(run, line, message):
    status, out, err = run(line)
    assert (status, out) == (2, "")
    assert message in err
    assert os.listdir() == ["sites.csv"]


def test_names_cannot_steer_the_terminal(run):
    Path("odd.csv").write_text("object,Ana\x1b[2J\nx\x07,\n")
    _, out, err = run("solve odd.csv")
    assert r"Ana\x1b[2J" in out
    assert not {"\x1b", "\x07"} & set(out + err)


def test_generate(run):
    expected = Problem.random(2, 3, seed=5).to_dict()
    Path("printed.csv").write_text(run("generate 2 3 --seed 5")[1])
    assert run("generate 2 3 --seed 5 --output written.xlsx")[:2] == (0, "")
    assert Problem.read("printed.csv").to_dict() == Problem.read("written.xlsx").to_dict() == expected
    _, out, err = run("generate 2 3 --json")
    assert strict_json(out) == Problem.random(2, 3, seed=int(err.split()[3].rstrip(":"))).to_dict()


def test_help_and_version(run):
    assert run("--version")[:2] == (0, f"riskfair {riskfair.__version__}\n")
    for command in ("", "evaluate", "generate", "solve"):
        status, out, _ = run(f"{command} --help")
        assert (status, "exit status" in out) == (0, True)
    unwrapped = "".join(out.split())
    assert all(name in unwrapped for name in METHODS)


def test_a_bad_file_does_not_lose_the_others(run):
    PROBLEM.normalized().write("other.json")
    status, out, err = run("solve sites.csv none.csv other.json --json --output {name}-plan.csv")
    first, second, third = strict_json(out)
    assert (status, first["file"], first["value"]) == (2, "sites.csv", optimum(PROBLEM))
    assert (second["status"], third["value"]) == ("error", optimum(PROBLEM.normalized()))
    assert "none.csv: there is no such file" in err
    assert sorted(path.name for path in Path().glob("*-plan.csv")) == ["other-plan.csv", "sites-plan.csv"]


def test_verbose_logs_on_standard_error(run):
    status, out, err = run("solve sites.csv --json --verbose")
    assert (status, f"value {strict_json(out)['value']:.6g} " in err) == (0, True)
    assert " s  in start" in err
    assert run("solve sites.csv sites.csv -v")[2].count(" s  in start") == 2
    assert " s  in " not in run("solve sites.csv")[2]


def test_the_welfares_are_those_registered(run, monkeypatch):
    monkeypatch.setitem(WELFARES, "total", Utilitarian("total"))
    assert "total: the sum" in " ".join(run("solve --help")[1].split())
    status, out, _ = run("solve sites.csv --json --welfare total")
    assert (status, strict_json(out)["value"]) == (0, optimum(PROBLEM, welfare="utilitarian"))


@pytest.mark.parametrize(
    ("pattern", "files"),
    [
        ("week-*.csv", ["week-1.csv", "week-2.csv", "week-[1].csv"]),
        ("week-?.csv", ["week-1.csv", "week-2.csv"]),
        ("week-[2-9].csv", ["week-2.csv"]),
        ("week-[1].csv", ["week-[1].csv"]),
        ("old [1]/*.csv", [os.path.join("old [1]", "a.csv")]),
    ],
)
def test_patterns_are_expanded(run, pattern, files):
    Path("old [1]").mkdir()
    Path("week-folder.csv").mkdir()
    for name in ("week-2.csv", "week-[1].csv", "week-1.csv", "old [1]/a.csv"):
        PROBLEM.write(name)
    status, out, _ = run("solve --json sites.csv", pattern)
    assert (status, [entry["file"] for entry in strict_json(out)]) == (0, ["sites.csv", *files])


@posix
def test_a_file_with_a_star_in_its_name_is_no_pattern(run):
    PROBLEM.normalized().write("s*.csv")
    assert strict_json(run("solve s*.csv --json")[1])["value"] == optimum(PROBLEM.normalized())


def test_a_pattern_without_a_match_does_not_lose_the_others(run):
    status, out, err = run("solve week-*.csv s*.csv --json")
    assert (status, [entry["status"] for entry in strict_json(out)]) == (2, ["error", "optimal"])
    assert "week-*.csv: there is no such file, and none matches" in err


def test_a_pattern_where_one_file_is_needed(run):
    assert run("solve s*.csv --output plan-1.csv")[0] == 0
    assert run("evaluate s*.csv plan-*.csv")[0] == run("solve sites.csv --start plan-*.csv")[0] == 0
    status, _, err = run("evaluate sites.csv *.csv")
    assert (status, "one file is needed here, but this pattern matches plan-1.csv" in err) == (2, True)


def test_ctrl_c_keeps_the_files_already_solved(run, monkeypatch):
    answers = [reference.solve(PROBLEM)]

    def solve_once(*_):
        if not answers:
            raise Interrupted(reference.solve(PROBLEM))
        return answers.pop()

    monkeypatch.setattr(Solver, "solve", solve_once)
    status, out, _ = run("solve sites.csv sites.csv --json")
    assert (status, [entry["status"] for entry in strict_json(out)]) == (130, ["optimal", "interrupted"])


def test_a_dask_scheduler(run):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None, "scheduler_port": 0}
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, processes=False, scheduler_kwargs=quiet, **local
    ) as cluster:
        status, out, err = run("solve sites.csv sites.csv --json --scheduler", cluster.scheduler_address)
        assert (status, [entry["value"] for entry in strict_json(out)]) == (0, [optimum(PROBLEM)] * 2)
        assert "1 worker" in err
        status, out, _ = run("solve sites.csv --json --scheduler", cluster.scheduler_address)
        assert (status, strict_json(out)["value"]) == (0, optimum(PROBLEM))


def test_a_scheduler_that_does_not_answer(run, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(solve, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        status, _, err = run(f"solve sites.csv --scheduler tcp://127.0.0.1:{ours.getsockname()[1]}")
    assert (status, "cannot reach a Dask scheduler" in err) == (2, True)


@pytest.mark.usefixtures("run")
def test_standard_input_and_a_terminal_that_cannot_encode_a_name():
    ended = subprocess.run(
        [*COMMAND, "solve", "-"],
        input=Path("sites.csv").read_bytes(),
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
    )
    assert (ended.returncode, rb"K\xf6ln" in ended.stdout) == (0, True)


@posix
@pytest.mark.usefixtures("run")
def test_a_closed_pipe_is_quiet_and_loses_no_file():
    reader, writer = os.pipe()
    os.close(reader)
    ended = subprocess.run(
        [*COMMAND, "solve", "sites.csv", "-o", "plan.csv"], stdout=writer, stderr=subprocess.PIPE
    )
    os.close(writer)
    assert (ended.returncode, ended.stderr.splitlines()[-1]) == (0, b"Wrote plan.csv")


@posix
@pytest.mark.usefixtures("run")
def test_a_terminal_shows_progress_and_ctrl_c_prints_the_best_so_far():
    import pty
    import termios

    problem = Problem.random(12, 70, seed=0)
    problem.write("hard.csv")
    terminal, inside = pty.openpty()
    termios.tcsetwinsize(inside, (24, 120))
    with subprocess.Popen(
        [*COMMAND, "solve", "hard.csv", "--json", "--time-limit", "100", "--threads", "1", "-o", "plan.csv"],
        stdout=subprocess.PIPE,
        stderr=inside,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits "ignore"
    ) as process:
        os.close(inside)
        shown = b""
        while not any(b"value %d" % digit in shown for digit in range(1, 10)):
            shown += os.read(terminal, 4096)
        process.send_signal(signal.SIGINT)
        result = strict_json(process.stdout.read())
    os.close(terminal)
    assert (process.returncode, result["status"]) == (130, "feasible")
    assert 0 < result["value"] < result["bound"]
    assert problem.ex_post(riskfair.read_allocation("plan.csv", problem)) == pytest.approx(result["value"])
