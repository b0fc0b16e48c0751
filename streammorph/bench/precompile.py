"""Compiles kernels before they are needed, by running filters on small pictures of every kind."""

import contextlib
import tempfile
from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from ..chain import Chain, pipeline_names
from ..errors import Error, UsageError
from ..filters.parameters import Choice, Integer, Parameter, Switch
from ..filters.registry import all_filters
from ..frame import Layout, Picture
from ..kernels.cache import cache_root
from ..quality.scores import score
from .scene import scene

SIZE = 160, 96
LARGE_VALUE = 21
"""Past the sizes at which filters change their method."""


def writable_cache() -> Path:
    """A run carries on without a cache that it cannot write. Here that would be work for nothing."""
    folder = cache_root()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=folder, buffering=0) as probe:
            probe.write(b"\0")
    except OSError as error:
        raise Error(f"cannot write to {folder}: {error.strerror}; set STREAMMORPH_CACHE_DIR to another") from None
    return folder


def every_chain() -> list[Chain]:
    """The bundled pipelines, and each filter with every value that may choose another kernel."""
    chains = [Chain.load(name, threads=1) for name in pipeline_names()]
    for name, declared in all_filters().items():
        settings = [f"={one.name}={one.text(value)}" for one in declared.parameters for value in _telling_values(one)]
        for setting in ("", *settings):
            with contextlib.suppress(UsageError):  # the value does not go with the other defaults
                chains.append(Chain(name + setting, threads=1))
    return chains


def _telling_values(parameter: Parameter) -> list[Any]:
    values: Sequence[Any] = ()
    if isinstance(parameter, Choice):
        values = parameter.options
    elif isinstance(parameter, Switch):
        values = False, True
    elif isinstance(parameter, Integer):
        values = int(parameter.low), int(min(parameter.high, LARGE_VALUE))
    return [value for value in values if value != parameter.default]


def compile_chains(chains: Sequence[Chain], depths: Sequence[int]) -> Iterator[Chain]:
    """Yields each chain once it is done. The kernels of arrays and of scores come first."""
    pictures = [picture for depth in depths for picture in _pictures(depth)]
    for picture, channels in product(pictures, (3, 4)):
        Chain("copy", threads=1)(np.zeros((2, 2, channels), picture.layout.dtype))
        score(picture, picture)
    for chain in chains:
        for picture in pictures:
            with contextlib.suppress(UsageError):  # it is not for pictures of this kind
                chain.prepare(picture)
        yield chain


def _pictures(depth: int) -> Iterator[Picture]:
    (model,) = scene(*SIZE, frames=1)
    luma, *chroma = (plane.astype(Layout(depth=depth).dtype) << (depth - 8) for plane in model.planes)
    yield Picture((luma,), Layout("gray", depth))
    yield Picture((luma, *chroma), Layout("yuv", depth, full_range=False))
    yield Picture(tuple(luma.copy() for _ in "rgba"), Layout("rgb", depth, alpha=True))
