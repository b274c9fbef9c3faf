"""A policy for other programs: a C header, a ros2_control package, a URDF."""
