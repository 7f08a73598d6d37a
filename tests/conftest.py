"""Settings for all tests."""

import os

# The matrices are small, and BLAS threads would only compete with the other test workers.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
