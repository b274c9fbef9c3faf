"""Learn on a real joint: controller_node, learner_node and watchdog_node, beside your driver.

    ros2 launch radp_ros arm.launch.py config:=my_joint.yaml
    ros2 service call /radp/start std_srvs/srv/Trigger

Nothing is commanded before that call. Read docs/hardware.md first.
"""

from launch import LaunchDescription

from radp_ros.bringup.actions import describe
from radp_ros.bringup.plan import hardware_plan


def generate_launch_description() -> LaunchDescription:
    return describe(
        hardware_plan,
        config=("", "Your parameter file. Required."),
        state_topic=("", "The driver's JointState topic. By default as configured."),
        command_topic=("", "The driver's command topic. By default as configured."),
    )
