"""Lists the public surface of the installed phonecat, one fact a line.

    python tests/promises/surface.py runtime/libphonecat/include/phonecat.h > tests/promises/X.txt

A line is `owner: fact`. A fact is something that a caller may rely on, unless it begins with
`demands`: then it is something that a caller must do.
"""

import argparse
import ast
import dataclasses
import inspect
import re
import sys
import textwrap
from importlib import import_module
from itertools import combinations
from pathlib import Path

from pycparser import c_ast, c_generator, c_parser

import phonecat
from phonecat import cli

PROTOCOLS = {"__enter__", "__exit__", "__iter__"}
MADE_BY_A_MODEL = {"Grammar", "Keywords", "Profile"}  # so their constructors are private
MAY_GROW = {"pc_detection", "pc_result"}  # callers allocate none, nor step through an array
FREE_DEFAULTS = {"--workers", "--model"}  # follow the machine, and the best recipe of the day


def signature_facts(owner, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    yield f"{owner}: is called"
    for place, each in enumerate(parameters):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD) or each.name.startswith("_"):
            continue
        if each.kind != each.KEYWORD_ONLY:
            yield f"{owner}: takes {each.name} at place {place}"
        if each.kind != each.POSITIONAL_ONLY:
            yield f"{owner}: takes {each.name} by name"
        if each.default is each.empty:
            yield f"{owner}: demands {each.name}"
        else:
            yield f"{owner}: {each.name} defaults to {each.default!r}"


def attributes_set_in(kind):
    for base in kind.__mro__:
        if base.__module__.startswith("phonecat"):
            for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(base)))):
                stored = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
                if stored and getattr(node.value, "id", None) == "self":
                    yield node.attr


def class_facts(name, kind):
    for base in kind.__mro__[1:]:
        if base is Exception or base.__name__ in phonecat.__all__:
            yield f"{name}: is a {base.__name__}"
    if issubclass(kind, Exception):
        return
    if name not in MADE_BY_A_MODEL:
        yield from signature_facts(f"{name}()", kind)
    fields = (
        [each.name for each in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    )
    for member in {*dir(kind), *fields, *attributes_set_in(kind)}:
        if member.startswith("_") and member not in PROTOCOLS:
            continue
        yield f"{name}: has {member}"
        value = getattr(kind, member, None)
        if inspect.isfunction(value) and member not in PROTOCOLS:
            yield from signature_facts(f"{name}.{member}()", value)
        if isinstance(value, property) and value.fset:
            yield f"{name}: lets {member} be set"


def python_facts():
    for name in phonecat.__all__:
        yield f"phonecat: exports {name}"
        value = getattr(phonecat, name)
        if inspect.isclass(value):
            yield from class_facts(name, value)
        elif callable(value):
            yield from signature_facts(f"{name}()", value)


def parser_facts(owner, parser):
    positionals = [action for action in parser._actions if not action.option_strings]

    def name_of(action):
        if action.option_strings:
            return max(action.option_strings, key=len)
        return f"argument {positionals.index(action)}"

    for action in parser._actions:
        name = name_of(action)
        least, most = {None: (1, 1), "?": (0, 1), "*": (0, 2), "+": (1, 2)}.get(
            action.nargs, (action.nargs, action.nargs)
        )
        for count in range(least, most + 1):
            yield f"{owner}: {name} takes {('no value', 'a value', 'values')[min(count, 2)]}"
        yield from (f"{owner}: {name} is also {s}" for s in action.option_strings if s != name)
        yield from (f"{owner}: {name} may be {choice}" for choice in action.choices or ())
        if isinstance(action, argparse._AppendAction):
            yield f"{owner}: {name} may be repeated"
        if action.required and least:
            yield f"{owner}: demands {name}"
        stated = action.default not in (None, argparse.SUPPRESS, []) and action.nargs != 0
        if stated and name not in FREE_DEFAULTS:
            yield f"{owner}: {name} defaults to {action.default}"
    for group in parser._mutually_exclusive_groups:
        for first, second in combinations(sorted(map(name_of, group._group_actions)), 2):
            yield f"{owner}: demands not both {first} and {second}"


def command_facts():
    for name, module in cli._commands().items():
        parser = argparse.ArgumentParser()
        import_module(module).add_arguments(parser)
        yield from parser_facts(f"phonecat {name}", parser)


def header_facts(text):
    """Parameters' names and the comments are no part of the promise."""
    yield from (f"phonecat.h: defines {name}" for name in re.findall(r"#define (PC_\w+)", text))
    text = re.sub(r"#ifdef __cplusplus.*?#endif|/\*.*?\*/|//[^\n]*", "", text, flags=re.DOTALL)
    text = re.sub(r"^\s*#.*", "", text, flags=re.MULTILINE)
    text = re.sub(r"\bPC_(API|EXPORT)\b", "", text)
    standard = {*re.findall(r"\b(?:u?int\d+_t|size_t|bool)\b", text)}
    prelude = "".join(f"typedef int {name};" for name in standard)
    spell = c_generator.CGenerator().visit
    for node in c_parser.CParser().parse(prelude + text).ext[len(standard) :]:
        inner = node.type.type
        if isinstance(node.type, c_ast.FuncDecl):
            types = (c_ast.Typename(None, [], None, p.type) for p in node.type.args.params)
            result = c_ast.Typename(None, [], None, inner)
            returned, *taken = (spell(_unnamed(each)) for each in (result, *types))
            yield f"phonecat.h: declares {returned} {node.name}({', '.join(taken)})"
        elif isinstance(inner, c_ast.Enum):
            value = -1
            for each in inner.values.enumerators:
                value = int(spell(each.value), 0) if each.value else value + 1
                yield f"{node.name}: {each.name} is {value}"
        elif isinstance(inner, c_ast.Struct) and inner.decls:
            yield from (f"{node.name}: field {n} is {spell(f)}" for n, f in enumerate(inner.decls))
            if node.name not in MAY_GROW:
                yield f"{node.name}: has {len(inner.decls)} fields"
        else:
            yield f"phonecat.h: declares {spell(node)}"


def _unnamed(typename):
    inner = typename
    while not isinstance(inner, c_ast.TypeDecl):
        inner = inner.type
    inner.declname = None
    return typename


def all_facts(header):
    return {*python_facts(), *command_facts(), *header_facts(header.read_text(encoding="utf-8"))}


def _is_raised_limit(fact, today):
    """A limit that lets more in takes nothing from a caller."""
    old = re.fullmatch(r"(.*: --max-\S+ defaults to )(\d+)", fact)
    later = (each.removeprefix(old[1]) for each in today if old and each.startswith(old[1]))
    return any(float(value) > int(old[2]) for value in later)


def broken_promises(released, today):
    """What a caller who kept to `released` has lost, or must newly do."""
    owners = {fact.partition(": ")[0] for fact in released}
    lost = [
        f"lost: {fact}"
        for fact in released - today
        if ": demands " not in fact and not _is_raised_limit(fact, today)
    ]
    for fact in today - released:
        owner, _, demand = fact.partition(": demands ")
        pair = demand.split()[2::2] if demand.startswith("not both") else []
        if not all(any(old.startswith(f"{owner}: {o} ") for old in released) for o in pair):
            continue  # an old command line has no new option in it
        if demand and owner in owners:
            lost.append(f"new: {fact}")
    return sorted(lost)


if __name__ == "__main__":
    print(*sorted(all_facts(Path(sys.argv[1]))), sep="\n")
