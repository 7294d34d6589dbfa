"""Bags as rosbag2 records them are read, and not called damaged."""

import sqlite3
import sys
from contextlib import closing

import pytest
import yaml
from rosbags import rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from ukf_nespm_ros.core import InputError
from ukf_nespm_ros.logs import open_log
from ukf_nespm_ros.logs.bags.storage import Storage

STORE, TEXT = get_typestore(Stores.ROS2_HUMBLE), "std_msgs/msg/String"
WORDS = ["one", "two", "three"]
SERVICE = "=" * 80 + "\nSRV: thrusters/srv/Arm\nbool on\n---\nbool done\n"
DVL = "dvl_msgs/msg/DVL"
OLDER = "float64 fom\nfloat64 altitude\nbool velocity_valid\nstring form\n"
NEWER = OLDER.replace("fom\n", "fom\nfloat64[] covariance\n").replace(
    "string", "int64 time_of_validity\nint64 time_of_transmission\nstring"
)
plugins = pytest.mark.parametrize("plugin", ["SQLITE3", "MCAP"])


def recorded(folder, plugin="SQLITE3", compression=None, service=False):
    writer = rosbag2.Writer(folder / "b", version=8, storage_plugin=rosbag2.StoragePlugin[plugin])
    if compression:
        writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    with writer:
        words = writer.add_connection("/words", TEXT, typestore=STORE)
        for t, word in enumerate(WORDS):
            writer.write(words, t, STORE.serialize_cdr(STORE.types[TEXT](word), TEXT))
        if service:
            names = "/arm/_service_event", "thrusters/srv/Arm_Event"
            writer.write(writer.add_connection(*names, msgdef=SERVICE, rihs01="RIHS01_0"), 5, b"\0")
    return folder / "b"


def execute(bag, statement, *values):
    with closing(sqlite3.connect(bag / "b.db3")) as database, database:
        database.execute(statement, values)


def remarks_on(bag):
    remarks = {}
    storage = Storage(bag, remarks)
    assert storage.topics["/words"] == (TEXT, 3)
    assert [message.data for _, message, _ in storage.messages(["/words"])] == WORDS
    return " ".join(remarks)


@plugins
def test_service_events_are_passed_over(tmp_path, plugin):
    bag = recorded(tmp_path, plugin, service=True)
    assert not remarks_on(bag)
    with pytest.raises(InputError, match="definition of thrusters/srv/Arm_Event"):
        list(Storage(bag, {}).messages(["/arm/_service_event"]))


@plugins
def test_so_is_a_type_that_the_recorder_could_not_describe(tmp_path, plugin):
    bag = recorded(tmp_path, plugin, service=True)
    if plugin == "SQLITE3":
        execute(bag, "UPDATE message_definitions SET encoding = 'unknown' WHERE id = 2")
    else:
        start, _, end = (bag / "b.mcap").read_bytes().rpartition(b"ros2msg")
        (bag / "b.mcap").write_bytes(start + b"unknown" + end)
        whole = (bag / "b.mcap").read_bytes()
        assert b"Arm_Event" in whole[len(start) - 20 : len(start)]
    assert not remarks_on(bag)


@plugins
def test_the_metadata_may_have_another_qos_than_the_file(tmp_path, plugin):
    file = recorded(tmp_path, plugin) / "metadata.yaml"
    qos = {"history": 1, "depth": 5, "reliability": 2, "durability": 2, "liveliness": 1}
    qos |= {k: {"sec": 0, "nsec": 0} for k in ("deadline", "lifespan", "liveliness_lease_duration")}
    qos["avoid_ros_namespace_conventions"] = False
    tree = yaml.safe_load(file.read_text())
    (topic,) = tree["rosbag2_bagfile_information"]["topics_with_message_count"]
    topic["topic_metadata"]["offered_qos_profiles"] = yaml.safe_dump([qos])
    file.write_text(yaml.safe_dump(tree))
    assert not remarks_on(file.parent)


@plugins
@pytest.mark.parametrize("compression", ["FILE", "MESSAGE"])
def test_compression_needs_no_metadata(tmp_path, plugin, compression):
    bag = recorded(tmp_path, plugin, compression)
    assert not remarks_on(bag)
    (bag / "metadata.yaml").unlink()
    assert "metadata.yaml is missing" in remarks_on(bag)
    assert not remarks_on(*bag.iterdir())
    with pytest.raises(InputError, match=r"It has:\n  /words"):
        open_log(bag)


def test_files_that_the_metadata_and_the_folder_disagree_on_are_named(tmp_path):
    bag = recorded(tmp_path)
    (bag / "c.db3").write_bytes((bag / "b.db3").read_bytes())
    assert "c.db3 was not read" in remarks_on(bag)
    (bag / "b.db3").unlink()
    assert "there is no b.db3" in remarks_on(bag)


def test_a_definition_in_idl(tmp_path):
    bag = recorded(tmp_path)
    idl = "module std_msgs { module msg { struct String { string data; }; }; };"
    text = f"{'=' * 80}\nIDL: {TEXT}\n{idl}"
    execute(bag, "UPDATE message_definitions SET encoded_message_definition = ?", text)
    assert not remarks_on(bag)


def test_a_humble_bag_of_the_older_dvl_msgs_with_the_newer_installed(tmp_path, monkeypatch):
    store = get_typestore(Stores.EMPTY)
    store.register(get_types_from_msg(OLDER, DVL))
    with rosbag2.Writer(tmp_path / "b", version=8) as writer:
        data = store.serialize_cdr(store.types[DVL](0.01, -1.0, True, "json"), DVL)
        writer.write(writer.add_connection("/dvl", DVL, typestore=store), 1, data)
    execute(tmp_path / "b", "DROP TABLE message_definitions")
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    installed = tmp_path / f"share/{DVL}.msg"
    installed.parent.mkdir(parents=True)
    installed.write_text(NEWER)
    ((_, message, _),) = Storage(tmp_path / "b", {}).messages(["/dvl"])
    assert (message.fom, message.altitude, message.form) == (0.01, -1.0, "json")
    installed.write_text("float64[99] other\n")
    with pytest.raises(InputError, match=f"/dvl does not fit the installed {DVL}"):
        list(Storage(tmp_path / "b", {}).messages(["/dvl"]))


def test_a_cut_file_says_so_if_mcap_is_not_installed(tmp_path, monkeypatch):
    file = recorded(tmp_path, "MCAP") / "b.mcap"
    file.write_bytes(file.read_bytes()[:-20])
    monkeypatch.setitem(sys.modules, "mcap.records", None)
    with pytest.raises(InputError, match=r"pip install .* mcap"):
        Storage(file, {})


def test_an_mcap_without_its_message_index(tmp_path):
    from mcap.reader import make_reader
    from mcap.writer import IndexType, Writer

    bag = recorded(tmp_path, "MCAP")
    with (bag / "b.mcap").open("rb") as file:
        messages = list(make_reader(file).iter_messages())
    with (bag / "b.mcap").open("wb") as file:
        (writer := Writer(file, index_types=IndexType.CHUNK)).start("ros2")
        channels = {}
        for schema, channel, message in messages:
            if channel.id not in channels:
                kind = writer.register_schema(schema.name, schema.encoding, schema.data)
                channels[channel.id] = writer.register_channel(
                    channel.topic, "cdr", kind, channel.metadata
                )
            writer.add_message(
                channels[channel.id], message.log_time, message.data, message.log_time
            )
        writer.finish()
    assert not remarks_on(bag)
