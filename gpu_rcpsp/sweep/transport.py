"""Pickles for another process of the same release, in which an instance stays as it is."""

import io
import pickle

from ..boundaries import Foreign, PickledState
from ..model.instance import Instance


def pickled(thing: object) -> bytes:
    """An instance keeps what has been worked out, like its bound, and is not checked again."""
    packed = io.BytesIO()
    _Pickler(packed, pickle.HIGHEST_PROTOCOL).dump(thing)
    return packed.getvalue()


class _Pickler(pickle.Pickler):
    def reducer_override(self, thing: object) -> Foreign:
        if isinstance(thing, Instance):
            return _instance_with, (vars(thing).copy(),)
        return NotImplemented


def _instance_with(attributes: PickledState) -> Instance:
    instance = object.__new__(Instance)
    vars(instance).update(attributes)
    return instance
