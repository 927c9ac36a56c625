"""BLAS and LAPACK routines that work in place on parts of an array, and let other threads run meanwhile.

`scipy.linalg.lapack` would copy such parts, and lacks some of the routines. SciPy's Cython interface has them all,
but Python reaches it only through a private table. So callers use NumPy if `routines` is empty.
"""

import ctypes
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.linalg import cython_blas, cython_lapack

_name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
_address_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)

Argument = np.ndarray | np.floating | int | str


_NAMES = ("dsterf", "dstein", *(letter + name for letter in "sd" for name in ("syrk", "gemm", "latrd", "ormtr")))


@cache
def routines() -> dict[str, Callable[..., None]]:
    """The routines by name. Empty if this SciPy hides one of them, or does not take 32-bit integers."""
    capsules = getattr(cython_blas, "__pyx_capi__", {}) | getattr(cython_lapack, "__pyx_capi__", {})
    by_name: dict[str, Callable[..., None]] = {}
    for name in _NAMES:
        signature = _name_of(capsules[name]) if name in capsules else b""
        if b" int *" not in signature.replace(b"(", b" "):
            return {}
        prototype = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * signature.count(b"*"))
        by_name[name] = prototype(_address_of(capsules[name], signature))
    return by_name


def call(name: str, *arguments: Argument) -> None:
    """Call a routine with Fortran's arguments. An array stands for the address of its first element."""
    held = [_in_memory(argument) for argument in arguments]
    routines()[name](*(array.ctypes.data for array in held))


def checked(name: str, *arguments: Argument) -> None:
    """Call a routine whose last argument, which is left out here, is its status."""
    status = np.zeros(1, np.intc)
    call(name, *arguments, status)
    if status[0]:
        raise np.linalg.LinAlgError(f"{name} ended with status {status[0]}")


def _in_memory(argument: Argument) -> np.ndarray:
    if isinstance(argument, str):
        return np.array(argument, "S")
    return np.array(argument, np.intc) if isinstance(argument, int) else np.asarray(argument)
