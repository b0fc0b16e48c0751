"""FFmpeg's own filters, for what PyAV cannot do to a frame directly."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import av
import av.filter

Step: TypeAlias = tuple[str, str]


def _start(template: av.VideoFrame) -> tuple[av.filter.Graph, Any]:
    graph = av.filter.Graph()
    graph.threads = 1
    return graph, graph.add(
        "buffer",
        f"video_size={template.width}x{template.height}:pix_fmt={template.format.name}:time_base=1/1000"
        f":colorspace={template.colorspace}:range={template.color_range}",
    )


class FilterGraph:
    """A line of filters, each a name and its arguments, for frames like `template`."""

    def __init__(self, template: av.VideoFrame, steps: Sequence[Step]) -> None:
        self._graph, source = _start(template)
        nodes = [self._graph.add(name, text or None) for name, text in [*steps, ("buffersink", "")]]
        self._graph.link_nodes(source, *nodes).configure()

    def apply(self, video: av.VideoFrame) -> av.VideoFrame:
        self._graph.vpush(video)
        return self._graph.vpull()


def passes(video: av.VideoFrame, step: Step) -> bool:
    """Whether a filter that selects frames lets this one through."""
    try:
        FilterGraph(video, [step]).apply(video)
    except av.BlockingIOError:
        return False
    return True


def to_palette(video: av.VideoFrame) -> av.VideoFrame:
    """The frame in the 256 colours that suit it best. Without dithering, which would be new noise."""
    graph, source = _start(video)
    split, choose, use = graph.add("split"), graph.add("palettegen"), graph.add("paletteuse", "dither=none")
    source.link_to(split)
    split.link_to(use, 0, 0)
    split.link_to(choose, 1, 0)
    choose.link_to(use, 0, 1)
    use.link_to(graph.add("buffersink"))
    graph.configure()
    video.pts = 0
    graph.vpush(video)
    graph.vpush(None)
    return graph.vpull()
