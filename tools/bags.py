"""Between a bag and the ROS messages that its robot published."""

from collections import Counter, defaultdict
from importlib import import_module

from rclpy.serialization import deserialize_message, serialize_message
from rosbags.highlevel import AnyReader
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore

from tfg_localization.localizer import Settings
from tfg_localization.offline.inputs import Topics
from tfg_localization.offline.inputs.topics import TF_TYPE, Channel, choose_topics, normalised
from tools.rig import Sent
from tools.streams import TOPICS, type_name

BY_TYPE = Topics()


def bag_stream(path, topics=BY_TYPE):
    """The topics that `tfg replay` would read, under the node's names for them."""
    types = get_typestore(Stores.ROS2_HUMBLE)
    with AnyReader([path], default_typestore=types) as reader:
        channels, counts = {}, Counter()
        for connection in reader.connections:
            channel = normalised(Channel(connection.topic, connection.msgtype, "cdr"))
            channels[connection.id] = channel
            counts[channel] += connection.msgcount
        chosen = choose_topics(str(path), +counts, Settings(), topics)
        names = defaultdict(list)  # one topic may serve two inputs
        for sensor, channel in chosen.items():
            names[channel].append(TOPICS[sensor])
        names[Channel("/tf_static", TF_TYPE, "cdr")].append("/tf_static")

        stream = []
        wanted = [c for c in reader.connections if channels[c.id] in names]
        for connection, time, data in reader.messages(wanted):
            if not reader.is2:
                data = types.ros1_to_cdr(data, connection.msgtype)
            package, _, name = connection.msgtype.split("/")
            kind = getattr(import_module(f"{package}.msg"), name)
            message = deserialize_message(bytes(data), kind)
            stream += [Sent(time / 1e9, name, message) for name in names[channels[connection.id]]]
    return stream


def write_bag(path, stream):
    types = get_typestore(Stores.ROS2_HUMBLE)
    with Writer(path, version=8) as bag:
        connections = {
            topic: bag.add_connection("/" + topic.lstrip("/"), name, typestore=types)
            for topic, name in {sent.topic: type_name(sent.message) for sent in stream}.items()
        }
        for t, topic, message in stream:
            bag.write(connections[topic], round(t * 1e9), serialize_message(message))
    return path
