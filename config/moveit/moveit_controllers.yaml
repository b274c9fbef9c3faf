# Lets MoveIt execute its plans through radp_ros. Put this in place of the file of the same name in
# your MoveIt configuration, and list your own joints. See docs/moveit.md.
moveit_controller_manager: moveit_simple_controller_manager/MoveItSimpleControllerManager

moveit_simple_controller_manager:
  controller_names: [radp]
  radp:
    type: FollowJointTrajectory
    action_ns: follow_joint_trajectory  # the action is radp/follow_joint_trajectory
    default: true
    joints: [waist, shoulder, elbow, forearm_roll, wrist_pitch, wrist_roll]

trajectory_execution:
  allowed_execution_duration_scaling: 1.1
  allowed_goal_duration_margin: 0.5
  allowed_start_tolerance: 0.01
