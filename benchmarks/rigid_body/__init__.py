"""The rigid-body fit and the gain schedule, apart from the controller."""
