import json
import re

import pytest

from radp_ros.bringup.plan import simulation_plan
from radp_ros.nodes.windows.perspective import perspective, plotted_fields, tuned_nodes
from radp_ros.resources import shared_file


def test_the_shipped_file_serves_one_joint_in_the_root_namespace_as_it_is():
    shipped = json.loads(shared_file("config/radp.perspective").read_text("utf-8"))
    assert perspective("/", 1) == shipped


def test_each_joint_gets_its_curves_in_the_namespace():
    layout = perspective("/left/arm", 3)
    fields = plotted_fields(layout)
    assert len(fields) == len(set(fields)) == 3 * 3 + 2
    assert {"/left/arm/radp/plot/torque/data[2]", "/left/arm/radp/plot/excitation/data"} < {*fields}
    assert tuned_nodes(layout) == ["/left/arm/controller_node"]


def test_every_topic_and_field_that_it_names_is_published(graph):
    from std_msgs import msg as std_msgs

    from radp_ros.nodes.rqt_window import missing

    layout = perspective(graph.namespace)
    assert len(missing(graph.node, layout)) == 6
    plan = simulation_plan({"lockstep": "true"})
    graph.start_all(plan.values, *plan.nodes)
    graph.until(lambda: not missing(graph.node, layout), "what the layout names")

    types, heard = dict(graph.node.get_topic_names_and_types()), {}
    fields = plotted_fields(layout)
    for field in fields:
        topic, name, index = re.fullmatch(r"(.+)/(\w+)(?:\[(\d+)\])?", field).groups()
        message_type = getattr(std_msgs, types[topic][0].rpartition("/")[2])
        # rqt_plot takes a topic for a field of any other topic that its name begins with.
        assert not any(topic.startswith(f"{other}/") for other in types)
        # It also times messages by their headers, which fails under simulated time.
        assert "header" not in message_type.get_fields_and_field_types()

        def read(message, field=field, name=name, index=index):
            value = getattr(message, name)
            heard[field] = float(value if index is None else value[int(index)])

        graph.node.create_subscription(message_type, topic, read, 10)
    graph.until(lambda: len(heard) == len(fields), "a number for each curve")
    assert heard[f"{graph.namespace}/radp/plot/target/data[0]"] == pytest.approx(0.7854, abs=1e-3)
