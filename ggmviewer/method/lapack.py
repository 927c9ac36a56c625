"""BLAS and LAPACK routines that work in place on parts of an array, and let other threads run meanwhile.

`scipy.linalg.lapack` would copy such parts, and lacks some of the routines. SciPy's Cython interface has them all.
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


@cache
def _routine(name: str) -> Callable[..., None]:
    capsule = (cython_blas.__pyx_capi__ | cython_lapack.__pyx_capi__)[name]
    signature = _name_of(capsule)
    if b" int *" not in signature.replace(b"(", b" "):
        raise RuntimeError(f"This SciPy's {name} does not take 32-bit integers: {signature.decode()}")
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * signature.count(b"*"))(_address_of(capsule, signature))


def call(name: str, *arguments: Argument) -> None:
    """The arguments are Fortran's. An array stands for the address of its first element."""
    held = [_in_memory(argument) for argument in arguments]
    _routine(name)(*(array.ctypes.data for array in held))


def checked(name: str, *arguments: Argument) -> None:
    """For a routine whose last argument, which is left out here, is its status."""
    call(name, *arguments, status := np.zeros(1, np.intc))
    if status[0]:
        raise np.linalg.LinAlgError(f"{name} ended with status {status[0]}")


def _in_memory(argument: Argument) -> np.ndarray:
    if isinstance(argument, str):
        return np.array(argument, "S")
    return np.array(argument, np.intc) if isinstance(argument, int) else np.asarray(argument)
