"""ROS parameter files, read strictly and written with every description."""

import re
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from ...core import InputError, Parameters
from ...core.parameters import spec_of, specs
from .text import open_text

LARGEST, DEEPEST, MOST_VALUES = 262_144, 16, 10_000
NODE_NAME = "ukf_nespm"
_ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides.")


class _Loader(yaml.SafeLoader):
    """Numbers as ROS reads them: 1e-5 is one, and 32:51 is not."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                raise InputError(f"line {key.start_mark.line + 1}: {key.value} is given twice")
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


_Loader.yaml_implicit_resolvers = {
    first: [
        (tag, rule) for tag, rule in rules if not tag.endswith((":int", ":float", ":timestamp"))
    ]
    for first, rules in yaml.SafeLoader.yaml_implicit_resolvers.items()
}
for _tag, _rule in (
    ("int", r"[-+]?(0|[1-9][0-9]{0,17})$"),
    ("float", r"([-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[-+]?\.inf|\.nan)$"),
):
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(_rule), "-+0123456789.")
# launch_ros writes every list of a launch file's parameters with this tag.
_Loader.add_constructor(
    "tag:yaml.org,2002:python/tuple", _Loader.yaml_constructors["tag:yaml.org,2002:seq"]
)


def parse_yaml(text: str, source: str) -> Any:
    """Parse YAML within the limits on nesting and count."""
    try:
        depth = 0
        for count, event in enumerate(yaml.parse(text, _Loader)):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if depth > DEEPEST or count > 2 * MOST_VALUES:
                raise InputError(f"nested deeper than {DEEPEST} or over {MOST_VALUES} values")
        budget = iter(range(2 * MOST_VALUES))
        _measure(yaml.compose(text, _Loader), 0, budget)
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{source}{line}: not valid YAML: {error.problem}") from None
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{source}: {str(error).splitlines()[0]}") from None


def _measure(node: Any, depth: int, budget: Iterator[int]) -> None:
    """Walk the document with its aliases expanded."""
    if depth > DEEPEST or next(budget, None) is None:
        raise InputError(
            f"its aliases nest deeper than {DEEPEST} or give over {MOST_VALUES} values"
        )
    for child in node.value if isinstance(node, yaml.CollectionNode) else ():
        for part in child if isinstance(child, tuple) else (child,):
            _measure(part, depth + 1, budget)


def read_sections(path: Path) -> dict[str, dict[str, Any]]:
    """Return the values of a parameter file by node pattern and dotted name."""
    with open_text(path) as file:
        text = file.read(LARGEST + 1)
    if len(text) > LARGEST:
        raise InputError(f"{path} is larger than {LARGEST} characters, too large for parameters")
    sections: dict[str, dict[str, Any]] = {}
    for keys, value in _leaves(parse_yaml(text.rstrip("\x1a"), str(path)) or {}, ()):
        if "ros__parameters" not in keys[1:]:
            where = f" ({'.'.join(keys):.80} is not)" if keys else ""
            raise InputError(f"{path}: parameters belong under /**: and ros__parameters:{where}")
        cut = keys.index("ros__parameters", 1)
        node = "/" + "/".join(key.strip("/") for key in keys[:cut])
        section, name = sections.setdefault(node, {}), ".".join(keys[cut + 1 :])
        if name in section:
            raise InputError(f"{path}: {name} is given twice")
        if name and value is None:
            raise InputError(f"{path}: {name} has no value; the file may be cut short")
        if name:
            section[name] = value
    if not sections:
        raise InputError(f"{path} holds no ros__parameters")
    return sections


def _leaves(tree: Any, keys: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    if isinstance(tree, dict):
        for key, value in tree.items():
            yield from _leaves(value, (*keys, str(key)))
        if not tree and keys[-1:] == ("ros__parameters",):
            yield keys, None
    else:
        yield keys, tree


def ours(values: Mapping[str, Any]) -> dict[str, Any]:
    """Leave out the parameters that ROS gives every node."""
    return {name: value for name, value in values.items() if not name.startswith(_ROS_OWN)}


def load_parameters(path: str | Path) -> Parameters:
    """Read a ROS parameter file: its wildcard sections, then the one for this node."""
    sections = read_sections(Path(path))
    wild = [node for node in sections if node.endswith("*")]
    named = [node for node in sections if node not in wild]
    mine = [node for node in named if node.rsplit("/", 1)[1].startswith(NODE_NAME)]
    mine = [node for node in mine if not node.endswith("_replay")]
    mine = mine or [node for node in named if any(map(spec_of, sections[node]))]
    if len(mine) > 1 or not (wild or mine):
        raise InputError(f"{path}: cannot tell which of {', '.join(named):.200} is the filter's")
    values = {name: value for node in wild + mine for name, value in sections[node].items()}
    try:
        return Parameters().updated(ours(values))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parameter_text(parameters: Parameters, title: str) -> str:
    """Return a complete, commented parameter file."""
    lines, group = [f"# {' '.join(title.split())}", "/**:", "  ros__parameters:"], ""
    values = parameters.to_dict()
    for name, spec in specs(parameters).items():
        head, key = name.split(".")
        if head != group:
            lines.append(f"    {(group := head)}:")
        comment = spec.description + (f" [{spec.unit}]" if spec.unit else "")
        lines += textwrap.wrap(
            comment, 100, initial_indent="      # ", subsequent_indent="      # "
        )
        if name in values:
            style = '"' if spec.kind == "text" else None
            value = yaml.safe_dump(
                [values[name]], default_flow_style=True, default_style=style, width=1 << 20
            )
            lines.append(f"      {key}: {value.strip()[1:-1]}")
        else:
            lines.append(f"      # {key}:")
    return "\n".join(lines) + "\n"
