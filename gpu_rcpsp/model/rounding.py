"""Rounding whole numbers upwards, without the detour through floats."""


def divide_up(value: int, divisor: int) -> int:
    return (value + divisor - 1) // divisor


def round_up(value: int, step: int) -> int:
    return (value + step - 1) // step * step
