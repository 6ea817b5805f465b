"""YAML files checked against a model, with errors that name the line."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from proxy.errors import ConfigError, did_you_mean
from proxy.files.text import read_text

_VARIABLE = re.compile(r"\$(\$?)\{(\w+)(?::-([^}]*))?\}")
_Loader: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_MAX_NODES = 100_000


class _UnknownKeyError(ValueError):
    def __init__(self, key: str, known: Sequence[str]) -> None:
        super().__init__(f"unknown key '{key}'. {did_you_mean(key, known)}")
        self.key = key


class Section(BaseModel):
    """Keys are read in any letter case and with `-` for `_`. An empty value is the default."""

    model_config = ConfigDict(frozen=True, hide_input_in_errors=True, coerce_numbers_to_str=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        tidy = {}
        for key, value in data.items():
            name = _tidy(key)
            if name not in cls.model_fields:
                raise _UnknownKeyError(str(key), list(cls.model_fields))
            if value is not None:
                tidy[name] = value
        return tidy


Model = TypeVar("Model", bound=Section)


@dataclass(frozen=True)
class Document:
    name: str
    data: Any
    root: yaml.Node | None = None

    def error(self, keys: Sequence[str | int], problem: str) -> ConfigError:
        node, line = self.root, 1
        for key in keys:
            if isinstance(node, yaml.MappingNode):
                for name, value in node.value:
                    if _tidy(name.value) == _tidy(key):
                        node, line = value, name.start_mark.line + 1
                        break
            elif isinstance(node, yaml.SequenceNode) and isinstance(key, int) and key < len(node.value):
                node = node.value[key]
                line = node.start_mark.line + 1
        return ConfigError(f"{self.name}, line {line}: {problem}" if self.root else f"{self.name}: {problem}")

    def checked(self, model: type[Model], context: Mapping[str, Any] | None = None) -> Model:
        try:
            return model.model_validate(self.data, context=context)
        except ValidationError as error:
            first = error.errors()[0]
        keys, cause = list(first["loc"]), first.get("ctx", {}).get("error")
        problem = str(cause) if cause else "is required" if first["type"] == "missing" else first["msg"]
        if first["type"] in ("model_type", "dict_type"):
            problem = "expected keys with values, such as `name: value`"
        problem = f"{'.'.join(map(str, keys))}: {problem}" if keys else problem
        raise self.error([*keys, cause.key] if isinstance(cause, _UnknownKeyError) else keys, problem)


def read_document(path: Path, environment: bool = False) -> Document:
    return parse_document(read_text(path), str(path), environment)


def parse_document(text: str, name: str, environment: bool = False) -> Document:
    """With `environment`, `${VAR}` in a value is read from it. That happens after parsing, so it stays one value."""
    references: list[re.Match[str]] = []

    def hold(match: re.Match[str]) -> str:
        references.append(match)
        return f"\ue000{len(references) - 1}\ue001"

    # The braces of an unquoted ${VAR} would end a flow mapping, so each is held aside while YAML is parsed.
    loader = _Loader(_VARIABLE.sub(hold, text) if environment else text)
    try:
        root = loader.get_single_node()
        _check_nodes(root, name, references)
        return Document(name, loader.construct_document(root) if root else {}, root)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        hint = " (indent with spaces, not tabs)" if "\t" in "".join(text.split("\n")[line - 1 : line]) else ""
        raise ConfigError(f"{name}, line {line}: not valid YAML: {error.problem}{hint}") from None
    except (yaml.YAMLError, ValueError) as error:
        raise ConfigError(f"{name}: not valid YAML: {error}") from None


def _check_nodes(root: yaml.Node | None, name: str, references: list[re.Match[str]]) -> None:
    stack = [root]
    for _ in range(_MAX_NODES):
        if not stack:
            return
        node = stack.pop()
        if isinstance(node, yaml.MappingNode):
            seen = set()
            for key, value in node.value:
                if str(key.value) in seen:
                    raise ConfigError(f"{name}, line {key.start_mark.line + 1}: '{key.value}' is given twice")
                seen.add(str(key.value))
                stack += [key, value]
        elif isinstance(node, yaml.SequenceNode):
            stack += node.value
        elif isinstance(node, yaml.ScalarNode) and references:
            node.value = _expanded(node.value, references, f"{name}, line {node.start_mark.line + 1}")
    raise ConfigError(f"{name}: more than {_MAX_NODES} values")


def _expanded(text: str, references: list[re.Match[str]], place: str) -> str:
    def value(held: re.Match[str]) -> str:
        reference = references[int(held[1])]
        escaped, variable, default = reference.groups()
        found = reference[0][1:] if escaped else os.environ.get(variable, default)
        if found is None:
            raise ConfigError(f"{place}: the environment variable {variable} is not set")
        return found

    return re.sub("\ue000([0-9]+)\ue001", value, text)


def _tidy(key: object) -> str:
    return str(key).strip().lower().replace("-", "_")
