"""Runs one of our pipelines on a clip in memory."""

from dataclasses import replace

import numpy as np

import streammorph as sm
from streammorph.chain import pipeline_names

from .clips import Clip

PIPELINES = "fast", "camera", "auto", "quality"


def load(chain: str, threads: int | None = None) -> sm.Chain:
    return (sm.Chain.load if chain in pipeline_names() else sm.Chain)(chain, threads)


def run(chain: sm.Chain, clip: Clip, result: Clip) -> None:
    pictures = clip.pictures()
    for index, target in enumerate(result.pictures()):
        chain.process(pictures[index], target, pictures[index + 1 : index + 1 + chain.lookahead])


def blank_like(clip: Clip) -> Clip:
    return replace(clip, samples=np.zeros_like(clip.samples))


def filtered(chain: str, clip: Clip) -> Clip:
    """`chain` is a pipeline's name, or chain text."""
    result = blank_like(clip)
    run(load(chain), clip, result)
    return result


def score(chain: str, clean: Clip, noisy: Clip) -> float:
    return clean.psnr(filtered(chain, noisy))
