"""How much work a trajectory may take. Nothing interrupts a cone program, so near a deadline each must be small."""

import math

from dvop_planner.constraints.trajectories import QUICKEST_MESH, Attempt, TrajectorySolver, has_zones_or_corridor
from dvop_planner.fast.deadline import Deadline
from dvop_planner.flight.stretch import FULL, Effort
from dvop_planner.model.problem import Problem

USUAL_MESH = 12  # cells a leg
FINE_CELLS = 3_000  # of a whole trajectory, up to which it may have a finer mesh than that of a long route
_LONG_ROUTE_MESH = 8
_SECONDS_PER_CELL = 4e-5  # a guess, until it is measured
_ROUTE_SHARE = 1 / 3  # of the time that is left, which flying all of a route may take
_PROGRAM_SHARE = 1 / 12  # of the whole time, which one cone program may take
_SHORTEST_LIMIT = 1.0  # seconds; a shorter one is not worth the stops that smaller programs need
_LEGS_PER_CORNER = 4  # once via-points have been added


class Pace:
    """Flies routes on a coarse mesh, as fine as there is time for. Without a deadline, time plays no part."""

    def __init__(self, problem: Problem, solver: TrajectorySolver) -> None:
        self._solver = solver
        self._has_via_points = has_zones_or_corridor(problem)
        self._is_one_program = not self._has_via_points and not problem.holds
        self.seconds_per_cell = _SECONDS_PER_CELL

    def cells_of_a_route(self, deadline: Deadline) -> float:
        return _ROUTE_SHARE * deadline.seconds_left() / self.seconds_per_cell

    def cells_of_a_program(self, deadline: Deadline) -> float:
        return _PROGRAM_SHARE * max(deadline.time, _SHORTEST_LIMIT) / self.seconds_per_cell

    def cells_at_once(self, deadline: Deadline) -> float:
        """Return the most cells for work that is done in one program."""
        return min(self.cells_of_a_program(deadline), self.cells_of_a_route(deadline))

    def fly(self, sequence: tuple[int, ...], most_cells: float, give_up: float, deadline: Deadline) -> Attempt:
        """Fly on one mesh, whatever the budget. A route that is too long for one program stops now and then."""
        if deadline.has_passed():
            return Attempt(math.inf, None)
        legs = len(sequence) + 1
        cells = min(USUAL_MESH * legs, max(FINE_CELLS, _LONG_ROUTE_MESH * legs), FULL.cells)
        if self._has_via_points:  # which would crowd on a coarser mesh
            cells_per_corner = _LEGS_PER_CORNER * cells / legs
        else:
            cells = int(min(cells, max(most_cells, QUICKEST_MESH * legs)))
            cells_per_corner = cells / legs
        longest_piece = self.cells_of_a_program(deadline) / cells_per_corner

        began = deadline.stopping.seconds
        last_start = deadline.earlier(min(cells, self.cells_of_a_program(deadline)) * self.seconds_per_cell / 2)
        effort = Effort(cells, last_start.has_passed, coarsest=QUICKEST_MESH)
        attempt = self._solver.coarsely(sequence, effort, give_up, longest_piece)
        if attempt.trajectory and self._is_one_program:
            self.seconds_per_cell = max(deadline.stopping.seconds - began, 1e-9) / cells
        return attempt
