"""List the filters, or show one filter's parameters."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="a filter to describe")


def execute(arguments: argparse.Namespace) -> int:
    from ...chain.describe import describe_filter
    from ...chain.registry import FAMILIES, find_filter

    if arguments.name is not None:
        print(describe_filter(find_filter(arguments.name.lower())))
        return 0
    for heading, family in FAMILIES.items():
        print(heading, *(f"  {member.name:<27}{member.summary}" for member in family), "", sep="\n")
    print("'streammorph filters NAME' shows a filter's parameters.")
    return 0
