"""A run that has written some frames, and is held there while a test does something beside it."""

import contextlib
import threading
from concurrent.futures import ThreadPoolExecutor

import streammorph as sm
from tests import clips

PATIENCE = 120


class _HeldChain(sm.Chain):
    def __init__(self):
        super().__init__("copy")
        self.is_held = threading.Event()
        self.goes_on = threading.Event()

    def process(self, *arguments):
        if self.statistics.frames == 4:
            self.is_held.set()
            assert self.goes_on.wait(PATIENCE)
        super().process(*arguments)


@contextlib.contextmanager
def run_at_work(output, **options):
    """Its 12 frames are finished when the block ends, and its error is raised then."""
    source = clips.write("held.mkv", clips.scenes(12))
    chain = _HeldChain()
    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(sm.run, source, output, chain, **options)
        run.add_done_callback(lambda _: chain.is_held.set())
        try:
            assert chain.is_held.wait(PATIENCE)
            yield
        finally:
            chain.goes_on.set()
        run.result()
