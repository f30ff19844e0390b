"""The paper's model: the vehicle, the problem, a trajectory and the benchmark instances (its section 3).

`dvop_planner.model` extends the vehicle and the problem with our own fields. Those subclasses are the public ones.
"""
