"""Reads ROS parameter files strictly, and writes them with a description of every parameter."""

import difflib
import logging
import re
import textwrap
from collections.abc import Callable, Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from ...core import InputError, Parameters
from ...core.parameters import spec_of, specs, with_sensors
from ...core.sensors import KINDS
from .text import open_text

LARGEST, DEEPEST, MOST_VALUES = 262_144, 16, 10_000
NODE_NAME = "ukf_nespm"
_ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides.")
_ALIKE = 0.8
"""The difflib similarity ratio from which a name counts as a misspelt parameter of this filter.

Swapping two of six letters gives 0.83.
"""
_BLANK = object()

Sections = Mapping[str, Mapping[str, Any]]


class _Loader(yaml.SafeLoader):
    """Reads numbers as ROS does: 1e-5 is a number, and 32:51 is not."""

    foreign: Collection[yaml.Node] = ()
    """The mappings in which a key may be repeated. rcl uses the last value."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen and node not in self.foreign:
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


class _BlankLoader(_Loader):
    """Distinguishes a missing value from the `null` that `ros2 param dump` writes."""

    def construct_document(self, node: yaml.Node) -> Any:
        self.foreign = set(_foreign_mappings(node, ()))
        return super().construct_document(node)


def _foreign_mappings(node: yaml.Node, keys: tuple[str, ...]) -> Iterator[yaml.Node]:
    """Yield the mappings whose repeated keys are all parameters of other nodes."""
    if not isinstance(node, yaml.MappingNode):
        return
    names = [str(key.value) for key, _ in node.value]
    repeated = [(*keys, name) for name in names if names.count(name) > 1]
    if repeated and all("ros__parameters" in keys and not _is_ours(each) for each in repeated):
        yield node
    for name, (_, value) in zip(names, node.value, strict=True):
        yield from _foreign_mappings(value, (*keys, name))


def _is_ours(keys: tuple[str, ...]) -> bool:
    """Return whether a path of keys leads to a parameter or a group of this filter."""
    name = ".".join(keys[keys.index("ros__parameters") + 1 :])
    return bool(spec_of(name) or spec_of(f"{name}.enabled")) or any(
        each.startswith(f"{name}.") for each in specs()
    )


_BlankLoader.add_constructor(
    "tag:yaml.org,2002:null", lambda _, node: None if node.value else _BLANK
)


def parse_yaml(text: str, source: str, loader: type[_Loader] = _Loader) -> Any:
    """Parse YAML, with limits on the nesting depth and the number of values."""
    try:
        depth = 0
        for count, event in enumerate(yaml.parse(text, _Loader)):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if depth > DEEPEST or count > 2 * MOST_VALUES:
                raise InputError(f"nested deeper than {DEEPEST} or over {MOST_VALUES} values")
        budget = iter(range(2 * MOST_VALUES))
        _measure(yaml.compose(text, _Loader), 0, budget)
        return yaml.load(text, loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{source}{line}: not valid YAML: {error.problem}") from None
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{source}: {str(error).splitlines()[0]}") from None


def _measure(node: Any, depth: int, budget: Iterator[int]) -> None:
    """Check those limits on the document with its aliases expanded."""
    if depth > DEEPEST or next(budget, None) is None:
        raise InputError(
            f"its aliases nest deeper than {DEEPEST} or give over {MOST_VALUES} values"
        )
    for child in node.value if isinstance(node, yaml.CollectionNode) else ():
        for part in child if isinstance(child, tuple) else (child,):
            _measure(part, depth + 1, budget)


def read_limited(path: Path) -> str:
    """Return a parameter file's text. Raise an error if the file is too long."""
    with open_text(path) as file:
        text = file.read(LARGEST + 1)
    if len(text) > LARGEST:
        raise InputError(f"{path} is larger than {LARGEST} characters, too large for parameters")
    return text


def read_sections(path: Path) -> dict[str, dict[str, Any]]:
    """Return the values of a parameter file by node pattern and dotted name."""
    text = read_limited(path)
    sections: dict[str, dict[str, Any]] = {}
    tree = parse_yaml(text.rstrip("\x1a"), str(path), _BlankLoader)
    for keys, value in _leaves(tree or {}, ()):
        if "ros__parameters" not in keys[1:]:
            where = f" ({'.'.join(keys):.80} is not)" if keys else ""
            raise InputError(f"{path}: parameters belong under /**: and ros__parameters:{where}")
        cut = keys.index("ros__parameters", 1)
        node = "/" + "/".join(key.strip("/") for key in keys[:cut] if key != "/")
        section, name = sections.setdefault(node, {}), ".".join(keys[cut + 1 :])
        if name in section and spec_of(name):
            raise InputError(f"{path}: {name} is given twice")
        if name and value is _BLANK:
            raise InputError(f"{path}: {name} has no value; the file may be cut short")
        unset = value is None and (spec := spec_of(name)) and spec.default is None
        if name and not unset:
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


def sections_for(node: str, sections: Collection[str]) -> list[str]:
    """Return the sections that rcl gives a node of this full name. Later sections override."""
    wildcards = {"*": r"/\w+", "**": r"(/\w+)*"}

    def rule(pattern: str) -> str:
        parts = re.sub(r"(/\*\*)+", "/**", pattern).split("/")[1:]
        return "".join(wildcards.get(part, re.escape(f"/{part}")) for part in parts)

    return [pattern for pattern in sections if re.fullmatch(rule(pattern), node)]


def ours(
    values: Mapping[str, Any],
    node: str = "",
    sections: Sections | None = None,
    warn: Callable[[str], object] = print,
) -> dict[str, Any]:
    """Return the values without the parameters that ROS gives every node.

    If the filter's full name and the files' sections are given, also remove the parameters of other
    nodes, which reach the filter through wildcard sections. `warn` is called with those names, and
    with any section that seems to be meant for the filter but does not match its name.
    """
    values = {name: value for name, value in values.items() if not name.startswith(_ROS_OWN)}
    if sections is None:
        return values
    reaching = sections_for(node, sections)
    named = [pattern for pattern in reaching if not pattern.endswith("*")]
    addressed = {name for pattern in named for name in sections[pattern]}
    foreign = [name for name in values if name not in addressed and not _like_ours(name)]
    if foreign:
        warn(
            "these are not parameters of this filter, so they are left to other nodes:"
            f" {', '.join(foreign):.400}"
        )
    wild = [each for each in sections if each.endswith("*") and any(map(spec_of, sections[each]))]
    for pattern in wild + ([] if named else _filters(sections)):
        if pattern not in reaching:
            warn(f"the section {pattern} is not read: this node is {node}")
    return {name: value for name, value in values.items() if name not in foreign}


def _like_ours(name: str) -> bool:
    """Return whether a name is a parameter of this filter, or is similar to one."""
    if spec_of(name):
        return True
    known = specs(with_sensors(Parameters(), [kind.kind for kind in KINDS]))
    group, dot, key = name.lower().partition(".")
    keys = {each.partition(".")[2] for each in known}
    if dot and any(each.startswith(f"{group.rstrip('0123456789')}.") for each in known):
        # A driver may have a group of the same name, as in dvl.port.
        return bool(difflib.get_close_matches(key[:80], keys, 1, _ALIKE))
    return bool(difflib.get_close_matches(name.lower()[:80], known, 1, _ALIKE))


def _filters(sections: Sections) -> list[str]:
    """Return the sections with this node's name, or else those that look like a renamed filter."""
    named = [node for node in sections if not node.endswith(("*", "_replay"))]
    return [node for node in named if node.rsplit("/", 1)[1].startswith(NODE_NAME)] or [
        node
        for node in named
        if 2 * sum(map(_like_ours, names := ours(sections[node]))) > len(names)
    ]


def _node_meant(sections: Sections) -> str:
    """Return a full node name that matches all of a file's sections for the filter."""

    def example(pattern: str) -> str:
        return re.sub(r"\*+$", NODE_NAME, pattern).replace("/**", "").replace("*", "_")

    wild = [node for node in sections if node.endswith("*")]
    shared = [node for node in wild if any(map(_like_ours, sections[node]))]
    needed = _filters(sections) or shared or wild[:1]
    fitting = [
        node for node in map(example, needed + shared) if sections_for(node, needed) == needed
    ]
    if not fitting:
        raise InputError(
            f"cannot tell which of {', '.join(needed or sections):.200} is the filter's"
        )
    return max(fitting, key=lambda node: len(sections_for(node, shared)))


def load_parameters(path: str | Path, node: str = "") -> Parameters:
    """Read a ROS parameter file as the node with the full name `node` would.

    Without a name, read the sections that are meant for the filter.
    """
    return load_over(Parameters(), path, node)


def load_over(defaults: Parameters, path: str | Path, node: str = "") -> Parameters:
    """Do what `load_parameters` does, with other defaults."""
    sections = read_sections(Path(path))

    def warn(text: str) -> None:
        logging.getLogger(__name__).warning("warning: %s: %s", path, text)

    try:
        node = node or _node_meant(sections)
        reaching = sections_for(node, sections)
        values = {name: value for each in reaching for name, value in sections[each].items()}
        return defaults.updated(ours(values, node, sections, warn))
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
