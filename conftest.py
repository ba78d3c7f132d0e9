"""Settings for the tests and for the examples in the help texts."""

import os

# Small matrices gain nothing from threads, and the tests run in several processes.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(name, "1")
os.environ["MPLBACKEND"] = "Agg"
