"""The exported C controller, and the paths that feed a controller."""
