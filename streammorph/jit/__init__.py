"""The vector type, the compile options and the kernel cache. Importing any module here imports numba."""
