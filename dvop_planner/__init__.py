"""All that this project adds to the paper. It is private: programs use it through `import dvop_lib as dv`.

`model` extends the paper's problem, and `flight` gives flight times with lower bounds. On those rest our solvers `fast`
and `exact`, the `accelerated` parts of the paper's branch and bound, the `exhaustive` search, and `proof`, which checks
a bound independently. `methods` lists the solvers, and `planning` makes verified plans with them. `files`, `reports`
and `cli` face the user.
"""

import dvop_lib  # noqa: F401  (which forwards this package's old module paths too)
