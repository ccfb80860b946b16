"""Names for the values whose types the package cannot know. `Any` stands nowhere else."""

from collections.abc import Callable
from typing import Any, TypeAlias

# What `json` reads and writes.
Json: TypeAlias = Any
JsonObject: TypeAlias = dict[str, Json]
# What a user passes as a population, a schedule or an option, until it has been checked. An
# evaluator's answer follows that in its form.
Given: TypeAlias = Any
# A user's own search: `function(evaluator, seed, **options)`.
Function: TypeAlias = Callable[..., object]
# The attributes that a pickle holds for an object.
PickledState: TypeAlias = dict[str, Any]

# CuPy has no type hints. This is the module itself, or one of its arrays, streams or kernels.
CuPy: TypeAlias = Any
# NumPy's array on the host, or CuPy's on a GPU.
EitherArray: TypeAlias = Any
# An object or a class of Java, as JPype shows it.
Java: TypeAlias = Any
# What another library takes or gives without a type: Dask, OR-Tools, psplib or matplotlib.
Foreign: TypeAlias = Any
