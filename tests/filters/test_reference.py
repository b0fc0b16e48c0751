"""The manual's page of filters."""

from scripts.make_reference import REFERENCE, reference
from streammorph.chain.registry import all_filters


def test_the_reference_is_current():
    assert REFERENCE.read_text("utf-8") == reference(), "run `make generate`"


def test_each_filter_stands_above_its_parameters():
    sections = reference().split("\n### ")
    for name, declared in all_filters().items():
        (section,) = [text for text in sections if f"| `{name}` | {declared.summary} |" in text]
        rows = section.partition("| parameter |")[2].splitlines()
        listed = [row.split("`")[1] for row in rows if row.startswith("| `")]
        assert listed == [parameter.name for parameter in declared.parameters]
