"""What programs can rely on: public names, their parameters, and the command's flags."""

import importlib
import inspect

import typer

import coop


def surface():
    return {"python": dict(_python()), "command": dict(_flags(_command(), "coop"))}


def _python():
    for name in coop.__all__:
        value = getattr(coop, name)
        yield name, _parameters(value)
        for member in dir(value) if isinstance(value, type) else ():
            if not (member.startswith("_") or hasattr(Exception, member)):
                yield f"{name}.{member}", _parameters(getattr(value, member))


def _parameters(value):
    """Each with its kind and its default."""
    try:
        parameters = inspect.signature(value).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in parameters
        if not each.name.startswith("_")
    ]


def _command():
    modules = filter(importlib.util.find_spec, ["coop.cli.app", "coop.cli.main"])
    return typer.main.get_command(importlib.import_module(next(modules)).app)


def _flags(command, path):
    named = [(name, each) for each in command.params for name in each.opts if name[0] == "-"]
    yield path, {name: "switch" if each.is_flag else "value" for name, each in named}
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from _flags(subcommand, f"{path} {name}")
