"""Writes the manual's page of every filter and its parameters."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from streammorph.chain.describe import default_text
from streammorph.chain.registry import FAMILIES, AnyFilter
from streammorph.core.parameters import Parameter
from streammorph.core.stage import PLANES

REFERENCE = Path(__file__).parents[1] / "docs" / "filter-reference.md"
HEAD = f"""\
<!-- Generated from the filters' declarations by `make generate`. Do not edit. -->

# Filter reference

Filters that take the same parameters share a table, which lists them in the order of a chain's unnamed values.
[Filters](filters.md) has the syntax of chains and the definitions.

Every filter also takes `{PLANES.name}` ({PLANES.allowed}): {PLANES.meaning}.
"""


def _table(titles: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(cell.replace('|', '&#124;') for cell in row)} |\n" for row in (titles, *rows)]
    return "".join([lines[0], "|---" * len(titles) + "|\n", *lines[1:]])


def _row(parameter: Parameter) -> tuple[str, ...]:
    default = default_text(parameter)
    return f"`{parameter.name}`", default and f"`{default}`", parameter.allowed, parameter.meaning


def _section(heading: str, family: Sequence[AnyFilter]) -> str:
    groups: dict[tuple[Parameter, ...], list[AnyFilter]] = {}
    for member in family:
        groups.setdefault(member.parameters, []).append(member)
    parts = [f"## {heading}\n"]
    for parameters, members in groups.items():
        parts.append(f"### {', '.join(f'`{member.name}`' for member in members)}\n")
        parts.append(_table(("filter", "what it does"), ((f"`{member.name}`", member.summary) for member in members)))
        if parameters:
            parts.append(_table(("parameter", "default", "values", "meaning"), map(_row, parameters)))
    return "\n".join(parts)


def reference() -> str:
    return "\n".join([HEAD, *(_section(heading, family) for heading, family in FAMILIES.items())])


if __name__ == "__main__":
    REFERENCE.write_text(reference(), encoding="utf-8", newline="\n")
