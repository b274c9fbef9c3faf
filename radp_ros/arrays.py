"""The array type that crosses every layer."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
