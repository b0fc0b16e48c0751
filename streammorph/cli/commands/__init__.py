"""One module for each command, named after it and listed in `main.py`.

Its docstring is the command's help. It has `add_arguments(parser)` and `execute(arguments) -> int`, and imports
numba, PyAV and OpenCV only inside `execute`, so that `--help` is quick.
"""
