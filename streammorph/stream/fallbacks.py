"""Cheaper settings for a chain whose pipeline names none."""

from ..chain import Chain
from ..chain.pipelines import Pipeline
from ..chain.stages import Call
from ..core.errors import UsageError
from ..core.picture import Layout


def fallback_for(chain: Chain, layout: Layout) -> Chain | None:
    """The chain with smaller search windows or, when they are at their least, with chroma left alone."""
    for reduce in (_search_less, _luma_only) if layout.model == "yuv" else (_search_less,):
        calls = tuple(map(reduce, chain.calls))
        if calls != chain.calls:
            return Chain(Pipeline("", calls), *chain.settings)
    return None


def _search_less(call: Call) -> Call:
    search = call.values.get("search")
    return _changed(call, search=search // 2 | 1) if isinstance(search, int) else call


def _luma_only(call: Call) -> Call:
    return _changed(call, planes="y") if call.values["planes"] is None and call.filter.name != "copy" else call


def _changed(call: Call, **values: object) -> Call:
    """The call with other values, if its filter allows them."""
    try:
        return call.changed(values)
    except UsageError:
        return call
