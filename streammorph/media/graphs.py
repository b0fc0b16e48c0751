"""FFmpeg's own filters, for what PyAV cannot do to a frame directly."""

from collections.abc import Sequence
from typing import TypeAlias

import av
import av.filter

Step: TypeAlias = tuple[str, str]


class FilterGraph:
    """A line of filters, each a name and its arguments, for frames like `template`."""

    def __init__(self, template: av.VideoFrame, steps: Sequence[Step]) -> None:
        self._graph = av.filter.Graph()
        self._graph.threads = 1
        source = (
            f"video_size={template.width}x{template.height}:pix_fmt={template.format.name}:time_base=1/1000"
            f":colorspace={template.colorspace}:range={template.color_range}"
        )
        nodes = [self._graph.add(name, text or None) for name, text in [("buffer", source), *steps, ("buffersink", "")]]
        self._graph.link_nodes(*nodes).configure()

    def apply(self, video: av.VideoFrame) -> av.VideoFrame:
        self._graph.vpush(video)
        return self._graph.vpull()
