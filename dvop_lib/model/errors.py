"""What can go wrong, in words for the user."""


class InputError(ValueError):
    """A problem, a file or an argument is unusable. The message names the cause."""


class OutOfReachError(ValueError):
    """Even the direct flight from start to end exceeds the budget."""

    def __init__(self, needed: float, budget: float) -> None:
        super().__init__(needed, budget)
        self.needed = needed
        self.budget = budget

    def __str__(self) -> str:
        # Show as many digits as it takes to tell the two times apart.
        digits = next((n for n in range(4, 17) if f"{self.needed:.{n}g}" != f"{self.budget:.{n}g}"), 17)
        return (
            f"the direct flight from start to end needs {self.needed:.{digits}g} s, "
            f"but the budget is {self.budget:.{digits}g} s"
        )


class SolverError(RuntimeError):
    """No trajectory that passes the verifier was found, so none is returned."""
