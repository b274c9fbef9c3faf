"""Learn on a simulated arm: plant_sim_node, controller_node and learner_node. It starts by itself.

ros2 launch radp_ros arm_sim.launch.py config:=wide rqt:=true
"""

from launch import LaunchDescription

from radp_ros.bringup.actions import describe
from radp_ros.bringup.plan import simulation_plan
from radp_ros.resources import presets


def generate_launch_description() -> LaunchDescription:
    return describe(
        simulation_plan,
        config=("", f"A parameter file, or one of {', '.join(presets())}. By default reach."),
        model=("", "A URDF or MJCF arm to simulate with MuJoCo. It needs no config."),
        lockstep=("", "true runs on simulated time, repeatably. By default as configured."),
    )
