"""The one data layout: the structs of kernels/common/layout.h as types, and their bytes."""

from .decoding import DECODERS, Decoding

__all__ = ["DECODERS", "Decoding"]
