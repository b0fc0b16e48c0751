"""A fresh Python, for what depends on how a process starts."""

import os
import subprocess
import sys


def python(*arguments, **environment):
    return subprocess.run(
        [sys.executable, *arguments], env=os.environ | environment, capture_output=True, text=True, check=True
    )
