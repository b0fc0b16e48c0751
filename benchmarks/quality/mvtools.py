"""What restorers use: MVTools' Degrain3, then V-BM3D. It runs in VapourSynth, which needs Python 3.12 or later."""

from dataclasses import replace

import numpy as np

from .clips import Clip

_BLOCK = 16


def filtered(text: str, clip: Clip) -> Clip:
    """`text` is `thsad:thsadc:sigma:sigma of chroma`. All of it runs in 16 bits or more, and is rounded once."""
    import vapoursynth as vs

    luma_threshold, chroma_threshold, luma_sigma, chroma_sigma = map(float, text.split(":"))
    core = vs.core
    pictures = clip.pictures()
    blank = core.std.BlankClip(width=clip.width, height=clip.height, length=len(pictures), format=vs.YUV420P16)

    def filled(n: int, f: vs.VideoFrame) -> vs.VideoFrame:
        frame = f.copy()
        for index, plane in enumerate(pictures[n].planes):
            np.asarray(frame[index])[:] = plane.astype(np.uint16) << 8
        return frame

    source = core.std.ModifyFrame(blank, blank, filled)
    pyramid = core.mv.Super(source, pel=2)
    vectors = [
        core.mv.Analyse(pyramid, isb=is_backward, delta=distance, blksize=_BLOCK, overlap=_BLOCK // 2)
        for distance in (1, 2, 3)
        for is_backward in (True, False)
    ]
    thresholds = {"thsad": round(luma_threshold), "thsadc": round(chroma_threshold)}
    averaged = core.mv.Degrain3(source, pyramid, *vectors, **thresholds, thscd1=1600)
    floating = core.std.Expr(averaged, "x 65280 /", format=vs.YUV420PS)
    result = core.bm3dcpu.BM3Dv2(floating, sigma=[luma_sigma, chroma_sigma, chroma_sigma], radius=1, block_step=4)
    frames = [np.concatenate([np.asarray(frame[index]).ravel() for index in range(3)]) for frame in result.frames()]
    return replace(clip, samples=np.rint(np.stack(frames) * 255).clip(0, 255).astype(np.uint8))
