"""All that this project adds to the paper. It is private: programs use it through `import dvop_lib as dv`.

`flight` gives flight times with lower bounds. On those rest our solvers `fast` and `exact`, the `accelerated` parts of
the paper's branch and bound, the `exhaustive` search, and `proof`, which checks a bound independently.
`files`, `pictures`, `summary` and `cli` face the user.
"""
