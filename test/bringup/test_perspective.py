import ast
import json
import re

import pytest

from radp_ros.bringup.plan import simulation_plan
from radp_ros.nodes.common import topics
from radp_ros.nodes.windows.perspective import perspective, plotted_fields, tuned_nodes
from radp_ros.resources import shared_file


def test_the_shipped_file_serves_one_joint_in_the_root_namespace_as_it_is():
    shipped = json.loads(shared_file("config/radp.perspective").read_text("utf-8"))
    assert perspective("/", 1) == shipped


def test_an_arm_gets_its_worst_joints_curves_in_the_namespace():
    layout = perspective("/left/arm", 3)
    fields = plotted_fields(layout)
    assert {"/left/arm/radp/plot/error/data", "/left/arm/radp/plot/effort/data"} < {*fields}
    assert not any("[" in field for field in fields)
    plugins = layout["groups"]["pluginmanager"]
    running = ast.literal_eval(plugins["keys"]["running-plugins"]["repr"])["rqt_plot/Plot"]
    plots = {name for name in plugins["groups"] if "rqt_plot" in name}
    assert plots == {f"plugin__rqt_plot__Plot__{serial}" for serial in running}
    assert tuned_nodes(layout) == ["/left/arm/controller_node"]


def test_the_simulation_waits_for_the_window_and_publishes_all_that_it_names(graph):
    from std_msgs import msg as std_msgs

    from radp_ros.nodes.rqt_window import missing

    layout = perspective(graph.namespace)
    assert len(missing(graph.node, layout)) == 8
    plan = simulation_plan({"lockstep": "true", "rqt": "true"})
    graph.start_all({**plan.values, "sim.rate": 100.0}, *plan.nodes)
    graph.until(lambda: not missing(graph.node, layout), "what the layout names")
    graph.says("plant_sim_node", "Waiting for the controller")
    graph.says("learner_node", "Listening")
    assert "Phase idle" in graph.says("controller_node", "for a window to hear")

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
    assert graph.phase == "idle"
    graph.collect(topics.WINDOW)
    graph.until(lambda: len(heard) == len(fields), "a number for each curve")
    assert heard[f"{graph.namespace}/radp/plot/target/data[0]"] == pytest.approx(0.7854, abs=1e-3)
