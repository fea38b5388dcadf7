"""What a release offered stays: its Python names, its commands' options and its C header.

Each .txt file here is what surface.py printed at that release. Never write one anew.
"""

import argparse
import ctypes
import re
from pathlib import Path

import pytest
from surface import all_facts, broken_promises, header_facts, parser_facts, signature_facts

import phonecat

HERE = Path(__file__).resolve().parent
HEADER = HERE.parent.parent / "runtime/libphonecat/include/phonecat.h"
releases = pytest.mark.parametrize("release", sorted(HERE.glob("*.txt")), ids=lambda p: p.stem)


@releases
def test_nothing_released_is_lost_or_changed(release):
    released = set(release.read_text(encoding="utf-8").splitlines())
    assert broken_promises(released, all_facts(HEADER)) == []


@releases
def test_the_library_still_has_every_released_function(release):
    names = re.findall(r"declares .*?(pc_\w+)\(", release.read_text(encoding="utf-8"))
    [path] = Path(phonecat.__file__).parent.glob("core/libphonecat.*")
    library = ctypes.CDLL(str(path))
    assert names and [name for name in names if not hasattr(library, name)] == []


@pytest.mark.parametrize(
    ("later", "kept"),
    [
        (lambda path, rate=8, *, loop=False, new=None: 0, True),
        (lambda path=None, rate=8, loop=False: 0, True),
        (lambda audio, rate=8, *, loop=False: 0, False),
        (lambda path, new=None, rate=8, *, loop=False: 0, False),
        (lambda path, rate=16, *, loop=False: 0, False),
        (lambda path, rate=8, *, loop=False, new: 0, False),
        (lambda path, rate=8: 0, False),
    ],
)
def test_a_function_may_only_gain(later, kept):
    released = set(signature_facts("f()", lambda path, rate=8, *, loop=False: 0))
    assert (not broken_promises(released, set(signature_facts("f()", later)))) == kept


@pytest.mark.parametrize(
    ("change", "kept"),
    [
        ({"choices": ["a", "b", "c"], "apart": ("--kind", "--new")}, True),
        ({"choices": ["a"]}, False),
        ({"required": True}, False),
        ({"default": "b"}, False),
        ({"apart": ("--kind", "--old")}, False),
    ],
)
def test_a_command_may_only_gain(change, kept):
    def facts(apart=(), **kind):
        parser = argparse.ArgumentParser()
        group = parser.add_mutually_exclusive_group()
        for name in {"--kind", "--old", *apart}:
            options = {"choices": ["a", "b"], "default": "a", **kind} if name == "--kind" else {}
            (group if name in apart else parser).add_argument(name, **options)
        return set(parser_facts("command", parser))

    assert (not broken_promises(facts(), facts(**change))) == kept


@pytest.mark.parametrize(("later", "kept"), [(30, True), (10, False)])
def test_a_limit_may_only_rise(later, kept):
    released, today = ({f"command: --max-calls defaults to {n}"} for n in (20, later))
    assert (not broken_promises(released, today)) == kept


@pytest.mark.parametrize(
    ("old", "new", "kept"),
    [
        ("} pc_result;", "int more; } pc_result;", True),
        ("uint32_t pc_model_sample_rate(const pc_model *model);", r"\g<0> int pc_new(void);", True),
        ("float least_match", "float renamed", True),
        ("float least_match", "double least_match", False),
        ("} pc_word;", "int more; } pc_word;", False),
        ("PC_ERROR_MEMORY = 2", "PC_ERROR_MEMORY = 20", False),
        ("const char *pc_version(void);", "", False),
    ],
)
def test_the_header_may_only_gain(old, new, kept):
    text = HEADER.read_text(encoding="utf-8")
    later = re.sub(re.escape(old), new, text)
    assert later != text
    assert (not broken_promises(set(header_facts(text)), set(header_facts(later)))) == kept
