"""A plant, the controller and the learner in one process, with no ROS."""
