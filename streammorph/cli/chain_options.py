"""The options that choose a chain, shared by the commands that run one."""

import argparse
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..chain import Chain


class _Once(argparse.Action):
    def __call__(
        self, parser: argparse.ArgumentParser, given: argparse.Namespace, value: Any, flag: Any = None
    ) -> None:
        if getattr(given, self.dest) is not None:
            parser.error(f"{flag} is given twice; one chain can hold several filters, as in -f erosion,dilation")
        setattr(given, self.dest, value)


def add_chain_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("filtering")
    choice = group.add_mutually_exclusive_group()
    choice.add_argument(
        "-f", "--filters", action=_Once, metavar="CHAIN", help="filters, such as impulse,soft_mean=k=3:planes=y"
    )
    choice.add_argument(
        "-p", "--pipeline", action=_Once, help="a bundled pipeline's name, or a TOML file (default: auto)"
    )
    group.add_argument("--strength", default="medium", help="light, medium, strong, or a number where 1 is medium")
    group.add_argument("--chroma-strength", metavar="X", help="the same, for chroma alone (default: --strength)")
    group.add_argument(
        "--keep-grain", default=0, metavar="X", help="put back this share, from 0 to 1, of the removed luma noise"
    )
    group.add_argument("--threads", type=int, metavar="N", help="filter threads (default: the cores available)")


def chain_from(arguments: argparse.Namespace) -> "Chain":
    from ..chain import Chain

    settings = arguments.threads, arguments.strength, arguments.keep_grain, arguments.chroma_strength
    if arguments.filters is not None:
        return Chain(arguments.filters, *settings)
    return Chain.load("auto" if arguments.pipeline is None else arguments.pipeline, *settings)
