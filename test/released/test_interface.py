"""What was released keeps working. A release may add to `interface.yaml`, and change nothing."""

import ast
import inspect
from functools import reduce

import pytest
import typer
from support import INTERFACES, NEW_DEFAULTS, ROOT, released

import ukf_nespm_ros.logs
from ukf_nespm_ros.cli.main import app
from ukf_nespm_ros.core import InputError, Parameters
from ukf_nespm_ros.logs.folders.aliases import COLUMNS
from ukf_nespm_ros.messages import topics


def named(path):
    return reduce(getattr, path.split("."), ukf_nespm_ros)


def spelt(argument):
    default = argument.default
    if default is argument.empty:
        return argument.name
    plain = default is None or isinstance(default, bool | int | float | str | tuple)
    return f"{argument.name}={repr(default) if plain else '...'}"


@pytest.mark.parametrize(("name", "pinned"), released("calls"))
def test_a_call_keeps_its_arguments_and_any_new_one_is_optional(name, pinned):
    arguments = [a for a in inspect.signature(named(name)).parameters.values() if a.name != "self"]
    old, new = arguments[: len(pinned)], arguments[len(pinned) :]
    assert [spelt(each) for each in old] == pinned
    assert all(each.kind == each.POSITIONAL_OR_KEYWORD for each in old)
    assert all(each.default is not each.empty for each in new)
    package, exported = name.split(".")[:2]
    assert exported in named(package).__all__


def test_the_properties_and_the_error_stay():
    for kind, names in released("properties"):
        assert all(isinstance(getattr(named(kind), name), property) for name in names)
    assert issubclass(InputError, ValueError) and "InputError" in ukf_nespm_ros.core.__all__


@pytest.mark.parametrize(("name", "pinned"), released("parameters"))
def test_a_parameter_keeps_its_default_and_takes_what_it_took(name, pinned):
    def read(parameters):
        value = reduce(getattr, name.split("."), parameters)
        assert parameters.to_dict().get(name) == (list(value) if type(value) is tuple else value)
        return list(value) if type(value) is tuple else value

    kind, default, *limits = pinned
    assert read(Parameters()) == NEW_DEFAULTS.get(name, default)
    assert read(Parameters().updated({name: default})) == default
    values = {
        "number": limits,
        "vector": [[each] * 3 for each in limits],
        "flag": [True, False],
        "text": limits or ["anything"],
    }[kind]
    assert [read(Parameters().updated({name: each})) for each in values] == values


@pytest.mark.parametrize(("line", "pinned"), released("commands"))
def test_a_command_keeps_its_flags_and_any_new_one_is_optional(line, pinned):
    command = reduce(
        lambda c, word: c.commands[word], line.split()[1:], typer.main.get_command(app)
    )
    present = [
        (each.opts[0] if each.param_type_name == "option" else "ARGUMENT")
        + ("" if each.required else f"={each.default}")
        for each in command.params
    ]
    assert set(pinned) <= set(present)
    assert [each for each in present if "=" not in each] == [e for e in pinned if "=" not in e]


def test_the_executables_and_the_message_types_stay():
    for name in {name for each in INTERFACES.values() for name in each["executables"]}:
        assert f'"{name} = ' in (ROOT / "setup.py").read_text()
        assert (ROOT / "resource/libexec" / name).is_file()
    for sensor, types in released("types"):
        assert set(types) <= set(topics.types(sensor))


@pytest.mark.parametrize(("name", "pinned"), released("launch"))
def test_a_launch_file_keeps_its_arguments(name, pinned):
    """From the source, so that it runs without ROS's launch. ros/test_launch.py asks launch."""
    declared = {}
    for node in ast.walk(ast.parse((ROOT / "launch" / name).read_text())):
        match node:
            case ast.Assign([ast.Name("TOPICS" | "ARGUMENTS")], table):
                for key, value in ast.literal_eval(table).items():
                    declared[key] = value if isinstance(value, str) else value[0]
            case ast.Call(ast.Name("DeclareLaunchArgument"), [ast.Constant(key)], [default, *_]):
                declared[key] = default.value.value
    assert pinned.items() <= declared.items()


@pytest.mark.parametrize(("column", "names"), released("column names"))
def test_a_column_keeps_its_other_names(column, names):
    assert set(names) <= set(COLUMNS[column].aliases.split())
