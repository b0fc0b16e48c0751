"""The options that choose a chain, shared by the commands that run one."""

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..chain import Chain


def add_chain_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("filtering")
    choice = group.add_mutually_exclusive_group()
    choice.add_argument("-f", "--filters", metavar="CHAIN", help="filters, such as impulse,soft_mean=k=3:planes=y")
    choice.add_argument("-p", "--pipeline", help="a bundled pipeline's name, or a TOML file (default: auto)")
    group.add_argument("--strength", default="medium", help="light, medium, strong, or a number where 1 is medium")
    group.add_argument("--threads", type=int, metavar="N", help="filter threads (default: the cores available)")


def chain_from(arguments: argparse.Namespace) -> "Chain":
    from ..chain import Chain

    if arguments.filters is not None:
        return Chain(arguments.filters, arguments.threads, arguments.strength)
    return Chain.load(
        "auto" if arguments.pipeline is None else arguments.pipeline, arguments.threads, arguments.strength
    )
