"""Solve a binary program with lazy constraints by Gurobi or by SCIP: on one thread, silently, and with no gap."""

import logging
import math
import signal
from collections.abc import Callable
from typing import Any, NamedTuple

import pyscipopt

from dvop_lib.model.errors import InputError, SolverError
from dvop_lib.runtime.stopping import StoppingCriterion


class ExpiredError(Exception):
    """The time limit or Ctrl-C came before the answer."""


class Row(NamedTuple):
    """Σ coefficient · x[key] is equal to `limit`, or at most that."""

    terms: dict[Any, float]
    limit: float
    equal: bool = False


class Program(NamedTuple):
    """Maximise over one binary variable for each key of `objective`. `cuts` gives rows that the chosen keys violate."""

    objective: dict[Any, float]
    rows: list[Row]
    cuts: Callable[[list[Any]], list[Row]]


class Solver:
    """The solver that is named. If none is, it is Gurobi, and SCIP takes over if Gurobi cannot run."""

    def __init__(self, name: str | None, watch: StoppingCriterion) -> None:
        self._forced = name is not None
        self._stopping = watch
        self._gurobi = None
        if name != "scip":
            try:
                self._gurobi = _start_gurobi()
            except _GurobiUnavailableError as reason:
                self._give_up_gurobi(reason)

    def solve(self, program: Program) -> list[Any] | None:
        """Return the keys that are 1 at an optimum, or None if the program is infeasible."""
        if self._gurobi is not None:
            try:
                return _solve_by_gurobi(program, self._stopping, self._gurobi)
            except _GurobiUnavailableError as reason:
                self._give_up_gurobi(reason)
        return _solve_by_scip(program, self._stopping)

    def _give_up_gurobi(self, reason: Exception) -> None:
        cause = " ".join(str(reason).split())
        if self._forced:
            raise InputError(f'Gurobi cannot run ({cause}); use `milp="scip"`, which needs no licence') from None
        logging.getLogger("dvop").warning("dvop: SCIP takes over, since Gurobi cannot run (%s)", cause)
        self._gurobi = None


class _GurobiUnavailableError(Exception):
    pass


def _constraint(row: Row, x: dict[Any, Any], total: Callable[..., Any]) -> Any:
    side = total(coefficient * x[key] for key, coefficient in row.terms.items())
    return side == row.limit if row.equal else side <= row.limit


def _start_gurobi() -> Any:
    try:
        import gurobipy
    except ImportError as error:
        raise _GurobiUnavailableError(error) from error
    try:
        return gurobipy.Env(params={"OutputFlag": 0, "Threads": 1, "MIPGap": 0, "LazyConstraints": 1})
    except gurobipy.GurobiError as error:
        raise _GurobiUnavailableError(error) from error


def _solve_by_gurobi(program: Program, stopping: StoppingCriterion, environment: Any) -> list[Any] | None:
    from gurobipy import GRB, GurobiError, Model, quicksum

    def chosen(values: list[float]) -> list[Any]:
        return [key for key, value in zip(x, values, strict=True) if value > 0.5]

    def callback(model: Model, where: int) -> None:
        if where == GRB.Callback.MIPSOL:
            for row in program.cuts(chosen(model.cbGetSolution(list(x.values())))):
                model.cbLazy(_constraint(row, x, quicksum))
        elif stopping.expired:
            model.terminate()

    with Model(env=environment) as model:
        x = {key: model.addVar(vtype=GRB.BINARY, obj=gain) for key, gain in program.objective.items()}
        model.ModelSense = GRB.MAXIMIZE
        for row in program.rows:
            model.addConstr(_constraint(row, x, quicksum))
        try:
            model.optimize(callback)
        except GurobiError as error:
            raise _GurobiUnavailableError(error) from error
        if model.Status == GRB.OPTIMAL:
            return chosen([variable.X for variable in x.values()])
        if model.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD):
            return None
        if model.Status != GRB.INTERRUPTED:
            raise SolverError(f"Gurobi ended with status {model.Status}")
    if not stopping.expired:
        signal.raise_signal(signal.SIGINT)  # Gurobi kept a Ctrl-C to itself
    raise ExpiredError


def _solve_by_scip(program: Program, stopping: StoppingCriterion) -> list[Any] | None:
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParams({"misc/catchctrlc": False, "misc/usesymmetry": 0, "lp/threads": 1})
    model.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)
    model.setSeparating(pyscipopt.SCIP_PARAMSETTING.OFF)
    if math.isfinite(stopping.time_limit):
        model.setParam("limits/time", max(stopping.time_limit - stopping.seconds, 0))
    x = {key: model.addVar(vtype="B", obj=gain) for key, gain in program.objective.items()}
    model.setMaximize()
    for row in program.rows:
        model.addCons(_constraint(row, x, pyscipopt.quicksum))
    lazy = _LazyRows(program, x, stopping)
    model.includeConshdlr(lazy, "lazy", "", enfopriority=-10, chckpriority=-10, propfreq=1, needscons=False)
    try:
        model.optimize()
        status = model.getStatus()
        if status == "optimal":
            return lazy.chosen(model.getBestSol())
    finally:
        model.free()  # now: the handler and the model refer to each other
    if status == "infeasible":
        return None
    if status in ("timelimit", "userinterrupt"):
        raise ExpiredError
    raise SolverError(f"SCIP ended with status {status}")


class _LazyRows(pyscipopt.Conshdlr):
    """SCIP's form of a callback: a constraint handler, which is asked after integrality."""

    def __init__(self, program: Program, x: dict[Any, Any], stopping: StoppingCriterion) -> None:
        self._program = program
        self._x = x
        self._stopping = stopping

    def chosen(self, solution: Any) -> list[Any]:
        return [key for key, variable in self._x.items() if self.model.getSolVal(solution, variable) > 0.5]

    def conscheck(self, _: Any, solution: Any, *__: Any) -> dict[str, Any]:
        violated = self._program.cuts(self.chosen(solution))
        return {"result": pyscipopt.SCIP_RESULT.INFEASIBLE if violated else pyscipopt.SCIP_RESULT.FEASIBLE}

    def consenfolp(self, *_: Any) -> dict[str, Any]:
        violated = self._program.cuts(self.chosen(None))
        for row in violated:
            self.model.addCons(_constraint(row, self._x, pyscipopt.quicksum))
        return {"result": pyscipopt.SCIP_RESULT.CONSADDED if violated else pyscipopt.SCIP_RESULT.FEASIBLE}

    def consenfops(self, *_: Any) -> dict[str, Any]:
        return self.consenfolp()

    def consprop(self, *_: Any) -> dict[str, Any]:
        if self._stopping.expired:
            self.model.interruptSolve()
        return {"result": pyscipopt.SCIP_RESULT.DIDNOTRUN}

    def conslock(self, _: Any, kind: int, up: int, down: int) -> None:
        """A row to come may involve any variable, so SCIP must fix none for the objective's sake alone."""
        for variable in self._x.values():
            self.model.addVarLocksType(self.model.getTransformedVar(variable), kind, up + down, up + down)
