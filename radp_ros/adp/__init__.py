"""Robust adaptive dynamic programming for any control-affine system, of n states and m inputs.

The public interface is `__all__`, and the documented attributes of what those names return.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from radp_ros.adp.model_based import solve_model
    from radp_ros.adp.model_free import learn
    from radp_ros.adp.robustness.comparison import HiddenBounds
    from radp_ros.adp.robustness.robust import make_robust
    from radp_ros.adp.unmatched import learn_unmatched

__all__ = ["HiddenBounds", "learn", "learn_unmatched", "make_robust", "solve_model"]

_MODULES = {
    "HiddenBounds": "robustness.comparison",
    "learn": "model_free",
    "learn_unmatched": "unmatched",
    "make_robust": "robustness.robust",
    "solve_model": "model_based",
}


def __getattr__(name: str) -> Any:
    # Imported on first use: running a policy needs the basis from here, and must not load SciPy.
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
