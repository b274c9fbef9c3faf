"""Robust adaptive dynamic programming for torque-controlled robot joints.

The public Python interface is `__all__` here and in `radp_ros.adp`. All else may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from radp_ros.errors import InputError, NotLearnable

if TYPE_CHECKING:
    from radp_ros.policy.file import load_policy
    from radp_ros.policy.policy import Policy

__all__ = ["InputError", "NotLearnable", "Policy", "load_policy"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that the executables can limit NumPy's threads before it loads.
    modules = {"Policy": "policy", "load_policy": "file"}
    if name not in modules:
        raise AttributeError(f"module 'radp_ros' has no attribute {name!r}")
    return getattr(importlib.import_module(f"radp_ros.policy.{modules[name]}"), name)
