"""Each read, defined once for the route, `Client`, `Tracker` and the command.

A module holds the read's parameters (a `Query`), the function that answers them, the shape of
that answer (a `Reply`), and what Python callers get (a `Result`). `Client` imports these modules,
so a function imports `analysis` only when it runs: that loads Numba and SciPy.
"""
