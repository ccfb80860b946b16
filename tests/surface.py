"""Describes the public surface of the installed package. `python surface.py` prints it as JSON."""

import dataclasses
import inspect
import json

import click

import gpu_rcpsp
import gpu_rcpsp.plotting
from gpu_rcpsp.cli import main


def parameters(function):
    own = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in own]


def python_surface():
    for module in gpu_rcpsp, gpu_rcpsp.plotting:
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            if not inspect.isclass(thing):
                yield path, parameters(thing)
            elif issubclass(thing, BaseException):
                yield from ((f"{path} is {base.__name__}", []) for base in thing.__mro__)
            else:
                yield path, parameters(thing)
                fields = thing.__dataclass_fields__ if dataclasses.is_dataclass(thing) else ()
                for member in {*dir(thing), *fields}:
                    value = getattr(thing, member, None)
                    is_method = inspect.isfunction(value) or inspect.ismethod(value)
                    if not member.startswith("_"):
                        yield f"{path}.{member}", parameters(value) if is_method else []


def command_surface():
    context = click.Context(main)
    for name in main.list_commands(context):
        for parameter in main.get_command(context, name).params:
            for flag in parameter.opts:
                yield f"{name} {flag}", []
                for choice in getattr(parameter.type, "choices", ()):
                    yield f"{name} {flag} {choice}", []


def surface():
    return dict(sorted([*python_surface(), *command_surface()]))


if __name__ == "__main__":
    print("{", ",\n".join(json.dumps({k: v})[1:-1] for k, v in surface().items()), "}", sep="\n")
