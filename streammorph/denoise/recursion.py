"""The running mean of the frames so far: aligned with each new frame, and merged with it as the controller says."""

from collections.abc import Mapping, Sequence

from ..core.replay import Replay
from ..core.stage import Setup
from ..impulses.repair_mask import refill
from ..jit.kernel import Array
from .dct.blocks import BlockFilter
from .dct.shrinkage import CELL, lattice_for
from .handover import Filtered, at_strength
from .motion.reference import Reference
from .network.controller import Controller
from .noise_map import NoiseMap, Settings
from .plane_kernels import LEVEL, MARGIN, Samples
from .planes import Converter, Padded, memories


def block_filter(converter: Converter, overlap: int, merging: bool, setup: Setup) -> BlockFilter:
    """Merging gains under 0.02 dB from the second half of its blocks, and goes without."""
    lattices = [lattice_for(overlap // 2 if merging else overlap, plane > 0) for plane in range(len(converter.shapes))]
    return BlockFilter(converter.shapes, lattices, merging, setup.workers)


class Recursion:
    def __init__(self, settings: Settings, overlap: int, converter: Converter, setup: Setup) -> None:
        self._converter, self._setup, self._replay = converter, setup, Replay(setup.workers)
        self.noise = noise = NoiseMap(settings, converter, setup.workers, may_skip=True)
        self.controller = Controller(
            "causal", noise.grids, noise.features.cells, noise.coarse.cells, noise.regions, setup.workers
        )
        self._reference = Reference(converter.shapes, settings.motion, setup.workers, reach=CELL)
        self._blocks = block_filter(converter, overlap, True, setup)
        self._merging = at_strength(self.controller.merging, setup.strength)
        self._fresh, self._next, self.history = converter.planes(), converter.planes(), converter.planes()
        self._has_history = False

    def reset(self) -> None:
        self._has_history = False
        self._reference.reset()

    def advance(
        self,
        inputs: Sequence[Samples],
        outputs: Sequence[Samples] | None = None,
        repair_masks: Mapping[int, Array] | None = None,
        precompiling: bool = False,
    ) -> Filtered:
        """Take in the next frame. The new history is returned, and written to `outputs`, which never change."""
        fresh, reference, noise = self._fresh, self._reference, self.noise
        past, states = reference.moved(self.history) if self._has_history else None, self.controller.states

        def compare() -> None:
            self._converter.load(inputs, fresh)
            if past:  # at once, since the threads would otherwise wait for Python to rule out a cut
                reference.move(fresh[0], self.history)
                if not repair_masks:
                    noise.describe(fresh, past, states, reference.vectors)

        self._replay((fresh[0], past and (self.history[0], not repair_masks and noise.due)), compare, memories(inputs))
        if past and not reference.fits(noise.of_means, precompiling):
            past = None
        if past and repair_masks:
            self._refill(past, repair_masks)
        noise.update(fresh, past, states, reference.vectors, is_described=bool(past and not repair_masks))
        if past is None:
            self._fresh, self.history = self.history, fresh
        elif past is self.history:  # blocks overlap, so a plane cannot be written while it is read
            self._next, self.history = self.history, self._next

        def merge() -> None:
            self.controller.update(noise.described, noise.is_new)
            if past:
                self._blocks.run(fresh, past, self._merging, self.history, outputs)
            elif outputs:
                self._converter.store(self.history, outputs)

        key = fresh[0], past and past[0], self.history[0], noise.described, noise.is_new
        self._replay(key, merge)
        self._has_history = True
        return Filtered(self.history, self.controller.spatial, self.controller.coarse)

    def _refill(self, past: Sequence[Padded], masks: Mapping[int, Array]) -> None:
        """The past knows more of a sample that an impulse destroyed than its neighbours do."""
        for index, (own, theirs) in enumerate(zip(self._fresh, past, strict=True)):
            if index in masks and not self._converter.opponent:
                variance = max(self.noise.variance(index) * LEVEL**2, 1.0)
                refill(masks[index], own.memory, theirs.memory, MARGIN, variance, self._setup.workers)
