"""Runs one of our pipelines on a clip in memory."""

from dataclasses import replace

import numpy as np

import streammorph as sm

from .clips import Clip

PIPELINES = "fast", "camera", "auto", "quality"


def run(chain: sm.Chain, clip: Clip, result: Clip) -> None:
    pictures = clip.pictures()
    for index, target in enumerate(result.pictures()):
        chain.process(pictures[index], target, pictures[index + 1 : index + 1 + chain.lookahead])


def blank_like(clip: Clip) -> Clip:
    return replace(clip, samples=np.zeros_like(clip.samples))


def score(pipeline: str, clean: Clip, noisy: Clip) -> float:
    result = blank_like(noisy)
    run(sm.Chain.load(pipeline), noisy, result)
    return clean.psnr(result)
