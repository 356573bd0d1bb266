"""What the product asks of its solvers' libraries."""

import math
import os
import subprocess
import sys
import threading
from itertools import pairwise

import pyomo.environ as pyo
import pytest

import lpp_ttp
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.runtime.mip import MipSolver
from lpp_ttp.timetabling.engines import sat
from tests.support import ROOT

PLAN = {"l3": 2, "l1s": 2, "l2s": 2}


def knapsack():
    model, weights = pyo.ConcreteModel(), [12, 7, 11, 8, 9, 6, 5, 14, 13, 10]
    model.take = pyo.Var(range(10), within=pyo.Binary)
    model.room = pyo.Constraint(expr=sum(weight * model.take[i] for i, weight in enumerate(weights)) <= 26)
    model.value = pyo.Objective(expr=-sum((weight + 2) * model.take[i] for i, weight in enumerate(weights)))
    return model


class EndsInTheSolve(Deadline):
    """It has time when the solve begins, and none as soon as the solver asks."""

    asked = 0
    remaining = 60

    @property
    def expired(self):
        self.asked += 1
        return self.asked > 2


@pytest.mark.parametrize("name", ["highs", "gurobi"])
def test_a_solver_that_met_a_deadline_works_on_the_next_solve(name):
    pytest.importorskip({"highs": "highspy", "gurobi": "gurobipy"}[name])
    solver, model = MipSolver(name), knapsack()
    first = solver.solve(model, EndsInTheSolve())
    assert name == "gurobi" or first.bound < -34.5
    assert tuple(solver.solve(model, Deadline())) == pytest.approx((-34, -34))  # 5, 6, 7 and 8


@pytest.mark.parametrize("name", ["highs", "gurobi"])
def test_the_threads_of_each_run_reach_the_solver(name):
    pytest.importorskip({"highs": "highspy", "gurobi": "gurobipy"}[name])
    for threads in (1, 2, 1):
        solver = MipSolver(name)
        assert solver.solve(knapsack(), Deadline(60, threads=threads).share(0.5)).bound == pytest.approx(-34)
        native = solver._solver._solver_model
        assert threads == (native.getOptionValue("threads")[1] if name == "highs" else native.Params.Threads)


def test_a_solve_neither_prints_nor_swallows_what_the_users_thread_prints(five_stations, capfd):
    done, printed = threading.Event(), []

    def keep_printing():
        while not done.wait(0.001):
            sys.stdout.write("mine\n")
            printed.append("mine")

    (thread := threading.Thread(target=keep_printing)).start()
    try:
        lpp_ttp.plan_lines(five_stations, variant="full", threads=1)
    finally:
        done.set()
        thread.join()
    assert capfd.readouterr().out.split() == printed


def test_a_bad_gurobi_licence_is_a_message(tmp_path):
    pytest.importorskip("gurobipy")
    (tmp_path / "gurobi.lic").write_text("TYPE=NODE\nKEY=NONE\n")
    command = [sys.executable, "-m", "lpp_ttp", "plan", "data/five-stations", "--solver", "gurobi", "--out", tmp_path]
    environment = {**os.environ, "GRB_LICENSE_FILE": str(tmp_path / "gurobi.lic")}
    run = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True, check=False)
    assert (run.returncode, "no valid licence" in run.stderr, "Traceback" in run.stderr) == (2, True, False)


def test_without_its_private_call_python_sat_gives_the_same_timetable(five_stations, monkeypatch):
    def timetable():
        return lpp_ttp.find_timetable(five_stations, PLAN, until="timetable", threads=1).answer.timetable

    usual = timetable()
    monkeypatch.setattr(sat, "_private_call", lambda: None)
    assert timetable() == usual is not None


@pytest.mark.parametrize(
    ("function", "options", "ignored"),
    [
        (lpp_ttp.analyse_stability, {"solver": "gurobi"}, ["solver"]),
        (lpp_ttp.analyse_stability, {"method": "milp"}, []),
        (lpp_ttp.find_timetable, {"basis": "bfs"}, ["basis"]),
        (lpp_ttp.find_timetable, {"until": "timetable", "method": "mip"}, ["method"]),
    ],
)
def test_an_option_without_effect_earns_a_warning(function, options, ignored, five_stations, caplog):
    function(five_stations, PLAN, **options, time_limit=0)
    assert [record.args[0] for record in caplog.records if "no effect" in record.getMessage()] == ignored


def test_the_versions_name_gurobi():
    assert "gurobipy" in lpp_ttp.versions()


def test_a_deadline_ends_the_spelling_out_of_a_large_formula_and_loses_no_clause():
    engine = sat.SatEngine(0)
    times = [engine.new_time(0, 500) for _ in range(502)]
    for earlier, later in pairwise(times):
        engine.add_gap(0, earlier, later, 1)
    assert engine.solve([], math.inf, EndsInTheSolve()) is None
    assert engine._solver.nof_clauses() < 501 * 500
    assert engine.solve([], math.inf, Deadline()) is False
