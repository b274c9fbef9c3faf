"""What the launch files start. Only `actions` needs launch_ros, so the rest is tested anywhere."""
