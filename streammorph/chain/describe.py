"""Filters in words, for help and docstrings."""

from ..core.parameters import Parameter
from ..core.stage import Filter


def default_text(parameter: Parameter) -> str:
    return "" if parameter.default is None else parameter.text(parameter.default)


def describe_filter(declared: Filter) -> str:
    lines = [f"{declared.name}: {declared.summary}", ""]
    for parameter in declared.all_parameters:
        default = f" (default {default_text(parameter)})" if parameter.default is not None else ""
        lines += [f"  {parameter.name:<14}{parameter.meaning}", f"  {'':<14}{parameter.allowed}{default}"]
    return "\n".join(lines)
