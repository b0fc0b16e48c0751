"""What the first release wrote still opens, and what it offered is still there. Additions pass."""

import json
import os
import pickle
import shutil
from pathlib import Path

import pytest

import streammorph as sm
from tests.compatibility import interface

pytestmark = pytest.mark.usefixtures("in_empty_folder")

RELEASE = Path(__file__).with_name("0.1.0")
OFFERED = json.loads((RELEASE / "interface.json").read_text())
PIPELINE_TEXT = (
    "do_open_close=radius=2:complement=ring,dilation=footprint=010/111/010:heights=0|1|0/1|-2|1/0|1|0,"
    "nl_means=sigma=7.5:refresh=true:planes=y"
)


def test_its_pipeline_file_opens():
    chain = sm.Chain.load(RELEASE / "pipeline.toml")
    assert (chain.text, chain.cheaper().text) == (PIPELINE_TEXT, "soft_open_close=k=3")


def test_its_pickled_chain_opens():
    chain = pickle.loads((RELEASE / "chain.pickle").read_bytes())
    assert (type(chain), chain.text, chain.threads, chain.strength) == (sm.Chain, PIPELINE_TEXT, 3, 0.6)


def test_its_batch_state_still_counts():
    shutil.copytree(RELEASE / "batch", ".", dirs_exist_ok=True)
    os.utime("in/day 1/tiny.y4m", (1_700_000_000, 1_700_000_000))
    for radius, status in (2, "skipped"), (1, "pending"):
        summary = json.loads(interface.printed(f"batch in -o out -f erosion=radius={radius} -y --dry-run --json"))
        assert [file["status"] for file in summary["files"]] == [status]


def test_its_baseline_is_compared_with():
    stored = json.loads(Path(shutil.copy(RELEASE / "baseline.json", ".")).read_text())["results"]
    now = json.loads(interface.printed(f"{interface.BENCH} --seconds 0.02 --baseline baseline.json"))["results"]
    assert [result["baseline"]["fps"] for result in now] == [result["fps"] for result in stored]


def takes_the_same_calls(old, new):
    """For signatures as `interface.python_names` spells them."""
    if old is None or new is None:
        return old is None
    old_leading, new_leading = (signature.partition("*")[0].replace("=", "").split() for signature in (old, new))
    required = {word for word in new.split() if not word.endswith("=") and not word.startswith("*")}
    kept = {*new.split(), *new.replace("=", "").split()}  # a parameter may gain a default
    is_in_order = new_leading[: len(old_leading)] == old_leading
    return is_in_order and required <= set(old.split()) and set(old.split()) - {"*"} <= kept


@pytest.mark.parametrize(
    ("new", "passes"),
    [
        ("a b= * c=", True),
        ("a= b= c= d= * e=", True),
        ("a d= b= * c=", False),
        ("a b * c=", False),
        ("a b= * c= d", False),
        ("a * b= c=", False),
        ("a b=", False),
        (None, False),
    ],
)
def test_a_signature_may_only_grow(new, passes):
    assert takes_the_same_calls("a b= * c=", new) == passes


def test_python_calls():
    now = interface.python_names()
    old = OFFERED["python_names"]
    assert [name for name in old if name not in now or not takes_the_same_calls(old[name], now[name])] == []


def test_filters_take_their_values_in_the_same_order():
    now = interface.filters()
    for name, parameters in OFFERED["filters"].items():
        assert now[name].split()[: len(parameters.split())] == parameters.split(), name


def test_pipelines():
    assert set(OFFERED["pipelines"]) <= set(interface.pipelines())


@pytest.mark.parametrize("part", ["commands", "json_keys", "routes"])
def test_nothing_is_missing_from(part):
    def entries(listing):
        return {
            (name, entry)
            for name, value in listing.items()
            for entry in (value.split() if isinstance(value, str) else value)
        }

    assert entries(OFFERED[part]) - entries(getattr(interface, part)()) == set()
