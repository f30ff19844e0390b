from dvop_lib.model.plan import Detours, Plan, Solution

__all__ = ["Detours", "Plan", "Solution"]
