"""Builds a command's flags from the settings model.

A command's module has a docstring (its help, examples included), `SECTIONS` (the settings that its help shows),
`add_arguments(parser)` for what is not a setting, and `execute(options, settings)`.
"""

import argparse
import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Literal, NoReturn, get_args, get_origin

from pydantic.fields import FieldInfo

from stream_uir.cli.entry import command_module
from stream_uir.cli.terminal import warn
from stream_uir.settings import Settings, SettingsError, load_settings
from stream_uir.settings.loading import flag_of, is_secret, nearest
from stream_uir.settings.model import SECTIONS
from stream_uir.settings.values import format_duration

_PASSWORD_IN_ADDRESS = re.compile(r"\w+://[^/:]*:[^/]*@")
_PASSWORDS_FOR = {"mqtt_url": "STREAM_UIR_MQTT_PASSWORD", "prometheus_url": "STREAM_UIR_PROMETHEUS_TOKEN"}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise SettingsError(f"{message} (see {self.prog} --help)")


def parse_command(
    name: str, words: Sequence[str], environment: Mapping[str, str]
) -> tuple[argparse.Namespace, Settings]:
    parser = _parser(name)
    options, unknown = parser.parse_known_intermixed_args(words)
    if unknown:
        word = unknown[0].partition("=")[0]
        if not word.startswith("-"):
            parser.error(f"unexpected argument {word}")
        parser.error(f"unknown flag {word}; the nearest known one is {nearest(word, parser._option_string_actions)}")
    flags = {}
    for key, value in vars(options).items():
        if key.startswith("setting:"):
            flags[key.removeprefix("setting:")] = ",".join(value) if isinstance(value, list) else value
    for setting, variable in _PASSWORDS_FOR.items():
        if _PASSWORD_IN_ADDRESS.match(flags.get(setting, "")):
            warn(f"other users of this machine can read the password in `{setting}`: put it in {variable}")
    options.read_settings = partial(load_settings, flags, environment, options.config)
    return options, options.read_settings()


def describe_default(field: FieldInfo) -> str:
    """The default as a user would write it, or nothing where it is unset."""
    default = field.default
    if default is None or default is False or default in ((), {}):
        return ""
    if value_kind(field) == "DURATION":
        return format_duration(default)
    return ",".join(default) if isinstance(default, tuple) else str(default)


def _parser(name: str) -> argparse.ArgumentParser:
    command = command_module(name)
    parser = _Parser(
        prog=f"stream-uir {name}",
        usage=f"%(prog)s {getattr(command, 'USAGE', '[flags]')}",
        description=command.__doc__.replace("%(", "%%(") if command.__doc__ else None,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    command.add_arguments(parser)
    parser.add_argument("--config", metavar="FILE", help="A TOML file of settings.")
    # Every command takes every setting, so that one set of flags can be carried from `mine` to `run`.
    for section in SECTIONS:
        group = parser.add_argument_group(section.__doc__)
        for setting, field in section.model_fields.items():
            if setting != "labels" and not is_secret(setting):
                default = describe_default(field)
                text = f"{field.description}{default and f' [{default}]'}".replace("%", "%%")
                group.add_argument(
                    flag_of(setting),
                    dest=f"setting:{setting}",
                    default=argparse.SUPPRESS,
                    help=text if section in command.SECTIONS else argparse.SUPPRESS,
                    **_behaviour(field),
                )
    return parser


def _behaviour(field: FieldInfo) -> dict[str, Any]:
    if field.annotation is bool:
        return {"action": "store_true"}
    if get_origin(field.annotation) is tuple:
        return {"action": "append", "metavar": "A,B"}
    return {"metavar": value_kind(field)}


def value_kind(field: FieldInfo) -> str:
    pending: list[Any] = [*field.metadata, field.annotation]
    for part in pending:
        if isinstance(part, str):
            return part
        if get_origin(part) is Literal:
            return "|".join(get_args(part))
        pending.extend(get_args(part))
    return "N" if int in pending or float in pending else "VALUE"
