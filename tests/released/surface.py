"""What a release offers. Run this file with a release installed, to record it as JSON."""

import argparse
import dataclasses
import inspect
import json
import re
from pathlib import Path

import chemlex
from chemlex.cli.parser import make_parser


def arguments(function):
    """Each as [name, kind, default], with None for no default."""
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def members(name, kind):
    """None stands for what is not called."""
    found = {f"{name} is a {base.__name__}": None for base in kind.__mro__[1:] if is_public(base)}
    if issubclass(kind, BaseException):
        return {name: None} | found
    fields = (
        [each.name for each in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    )
    # A constructor that takes private fields is private itself.
    found[name] = (
        None if any(field.startswith("_") for field in fields) else arguments(kind.__init__)
    )
    own = (base for base in kind.__mro__ if base.__module__.startswith("chemlex"))
    for member in [*fields, *sorted({member for base in own for member in vars(base)})]:
        if not member.startswith("_"):
            value = getattr(kind, member, None)
            found[f"{name}.{member}"] = arguments(value) if callable(value) else None
    return found


def is_public(kind):
    return kind.__module__ == "builtins" or kind.__name__ in chemlex.__all__


def names():
    found = {}
    for name in chemlex.__all__:
        value = getattr(chemlex, name)
        found |= members(name, value) if inspect.isclass(value) else {name: arguments(value)}
    return found


def flags(parser, command="chemlex"):
    """Each flag and positional argument, with how it takes its values and its default."""
    found = {}
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, each in action.choices.items():
                found |= flags(each, f"{command} {name}")
            continue
        for flag in action.option_strings or [action.dest]:
            found[f"{command} {flag}"] = [type(action).__name__, action.nargs, action.default]
    return found


def variables():
    texts = (path.read_text("utf-8") for path in Path(chemlex.__file__).parent.rglob("*.py"))
    return sorted({name for text in texts for name in re.findall(r'"(CHEMLEX_\w+)"', text)})


def surface():
    return {
        "names": names(),
        "flags": flags(make_parser()),
        "variables": dict.fromkeys(variables()),
    }


if __name__ == "__main__":
    sections = (
        f'"{title}": {{\n'
        + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in rows.items())
        + "\n}"
        for title, rows in surface().items()
    )
    print("{" + ",\n".join(sections) + "}")
