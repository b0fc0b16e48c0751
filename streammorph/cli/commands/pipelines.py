"""List the bundled pipelines, or check one and print its file."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="a bundled pipeline's name, or a TOML file")


def execute(arguments: argparse.Namespace) -> int:
    from ...chain.pipelines import decode, find_pipeline, load_pipeline, pipeline_names

    if arguments.name is not None:
        load_pipeline(arguments.name)
        print(decode(find_pipeline(arguments.name).read_bytes()).rstrip())
        return 0
    for name in pipeline_names():
        print(f"{name:<17}{load_pipeline(name).description}")
    return 0
