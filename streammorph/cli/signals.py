"""Lets SIGTERM and SIGHUP end a command as cleanly as Ctrl-C does."""

import contextlib
import signal
import threading
from collections.abc import Iterator


class Terminated(KeyboardInterrupt):
    def __init__(self, number: int) -> None:
        self.exit_status = 128 + number


@contextlib.contextmanager
def ending_cleanly() -> Iterator[None]:
    """The first signal raises `Terminated`. The second is let pass, since files are being closed; the third kills."""
    received = []

    def handle(number: int, frame: object) -> None:
        received.append(number)
        if len(received) == 1:
            raise Terminated(number)
        signal.signal(number, signal.SIG_DFL)

    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    numbers = [number for number in numbers if signal.getsignal(number) is not signal.SIG_IGN]  # as under nohup
    is_main = threading.current_thread() is threading.main_thread()
    earlier = {number: signal.signal(number, handle) for number in numbers if is_main}
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
