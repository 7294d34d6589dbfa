"""ROS parameters, declared and checked from the core's own declarations."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml
from rcl_interfaces.msg import FloatingPointRange, ParameterDescriptor
from rclpy.node import Node

from ..core import InputError, Parameters
from ..core.model import Spec
from ..core.parameters import spec_of, specs
from ..logs.files import ours, read_sections

parameter_files: list[Path] = []
"""those on the command line"""
_offered: dict[str, str] = {}
"""each of our parameters that a file on the command line sets, and for which node"""


@contextmanager
def mended_arguments(arguments: list[str]) -> Iterator[list[str]]:
    """Yield the arguments with each parameter file read by us and rewritten for rcl.

    rcl refuses ``[0, 0.5, 0]`` and UTF-16, which ``ukf-nespm run`` accepts.
    """
    with tempfile.TemporaryDirectory() as folder:
        mended = list(arguments)
        for k, argument in enumerate(arguments[1:], 1):
            if arguments[k - 1] == "--params-file":
                sections = read_sections(Path(argument))
                parameter_files.append(Path(argument))
                for node, values in sections.items():
                    _offered.update(dict.fromkeys(filter(spec_of, values), node))
                tree = {
                    node: {
                        "ros__parameters": {name: _uniform(name, v) for name, v in values.items()}
                    }
                    for node, values in sections.items()
                    if values
                }
                mended[k] = str(Path(folder, f"{k}.yaml"))
                empty = {"/_": {"ros__parameters": {"_": 0}}}
                Path(mended[k]).write_text(yaml.safe_dump(tree or empty, sort_keys=False))
        yield mended


def _uniform(name: str, value: Any) -> Any:
    if spec := spec_of(name):
        value = spec.checked(name, value)
        return list(value) if isinstance(value, tuple) else value
    numbers = isinstance(value, list) and {type(each) for each in value} == {int, float}
    return [float(each) for each in value] if numbers else value


def given(node: Node) -> dict[str, Any]:
    """Return what files and the command line set for this node, declared or not."""
    # rclpy has no public way to see undeclared overrides, and ignores misspelt ones in silence.
    return ours({name: each.value for name, each in node._parameter_overrides.items()})


def filter_parameters(node: Node) -> Parameters:
    """Check and declare the filter's parameters."""
    values = given(node)
    if _offered and not _offered.keys() & values.keys():
        raise InputError(
            f"the parameter file is for {', '.join(set(_offered.values()))}, but this node is"
            f" {node.get_fully_qualified_name()}: start the file with /**:"
        )
    parameters = Parameters().updated(
        {k: list(v) if hasattr(v, "typecode") else v for k, v in values.items()}
    )
    declare(node, specs(parameters), parameters.to_dict())
    return parameters


def declare(node: Node, declared: Mapping[str, Spec], values: Mapping[str, Any]) -> None:
    """Declare checked values as read-only parameters, with description and range."""
    for name, spec in declared.items():
        descriptor = ParameterDescriptor(
            description=spec.description,
            additional_constraints=spec.allowed,
            read_only=True,
            dynamic_typing=name not in values,
        )
        if spec.kind == "number":
            bounds = FloatingPointRange(from_value=float(spec.low), to_value=float(spec.high))
            descriptor.floating_point_range = [bounds]
        node.declare_parameter(name, values.get(name), descriptor, ignore_override=True)
