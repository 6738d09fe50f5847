"""Names for the array types in signatures."""

from typing import Any, TypeAlias

from numpy.random import Generator
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Rng: TypeAlias = Generator
