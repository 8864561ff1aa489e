"""Lets Numba compile rules that are written for lists and named tuples, by packing those into one array.

A *layout* is `int`, `str`, a list of one layout, or a dictionary of the layouts of an object's attributes. Compiled
code sees a `View`. It may index a list from 0, take its length, loop over its integers, and use `in`, `index`,
`copy`, `[:] =`, `append`, `extend` and `pop` on them. A string can only be compared with a literal. A copy lasts until
its function returns, and a list grows into whatever follows it. Nothing is allocated, so no reference is counted.
Numba miscompiles `:=`.
"""

import inspect
import operator
from collections.abc import Callable
from functools import partial
from typing import Any
from zlib import crc32

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global, signature
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    models,
    overload,
    overload_method,
    register_model,
)

ROOT = 2  # where a packed value starts
_CELL = ir.IntType(32)


def pack(value: Any, layout: Any) -> np.ndarray:
    """Each list or object is its length and then its cells, which hold integers or the distance to another one."""
    cells = [0]  # an empty list, for all to share

    def put(value: Any, layout: Any, home: int) -> int:
        if layout is int:
            return value
        if layout is str:
            return _number(value)
        if isinstance(layout, list) and not value:
            return 1 - home
        start = len(cells) + 1
        if layout == [int]:
            cells.extend((len(value), *value))
            return start - home
        if isinstance(layout, list):
            members = [(member, layout[0]) for member in value]
        else:
            members = [(getattr(value, name), inner) for name, inner in layout.items()]
        cells.extend([len(members)] * (len(members) + 1))
        cells[start : start + len(members)] = [put(*member, start) for member in members]
        return start - home

    put(value, layout, 0)
    return np.array(cells, np.int32)


def _number(word: str) -> int:
    return crc32(word.encode()) >> 1


class View(types.IterableType):
    def __init__(self, layout: Any) -> None:
        self.layout = layout
        super().__init__(f"View{_number(repr(layout))}")

    @property
    def iterator_type(self) -> Any:
        return _Loop("Loop", types.intp)


class _Loop(types.SimpleIteratorType):
    pass


class _Word(types.Type):
    pass


def _type(layout: Any) -> Any:
    return types.intp if layout is int else _Word("Word") if layout is str else View(layout)


register_model(View)(lambda manager, kind: models.PrimitiveModel(manager, kind, _CELL.as_pointer()))
register_model(_Loop)(lambda manager, kind: models.PrimitiveModel(manager, kind, _CELL.as_pointer().as_pointer()))
register_model(_Word)(lambda manager, kind: models.PrimitiveModel(manager, kind, cgutils.intp_t))


def viewer(layout: Any) -> Any:
    """A compiled function from an array and a place in it to what is packed there."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        return builder.gep(array.data, [arguments[1]])

    return intrinsic(lambda context, cells, start: (View(layout)(cells, types.intp), lower))


def method(function: Any) -> None:
    """Let compiled code call a function as a method of a view."""

    def choose(*arguments: Any) -> Any:
        return function

    choose.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
    overload_method(View, function.__name__)(choose)


def _read(builder: Any, view: Any, place: Any, kind: Any = None) -> Any:
    cell = builder.sext(builder.load(builder.gep(view, [place])), cgutils.intp_t)
    return builder.gep(view, [cell]) if isinstance(kind, View) else cell


def _length(builder: Any, view: Any) -> Any:
    return _read(builder, view, cgutils.intp_t(-1))


def _copy_into(builder: Any, target: Any, source: Any) -> Any:
    count = builder.add(_length(builder, source), cgutils.intp_t(1))
    before = [cgutils.intp_t(-1)]
    cgutils.raw_memcpy(builder, builder.gep(target, before), builder.gep(source, before), count, 4, 4)
    return target


def _operation(function: Any, *kinds: Any, typed: Callable[..., Any]) -> Callable[[Any], None]:
    """Define a built-in function for these kinds of argument. `typed` gives its signature."""

    class Template(AbstractTemplate):
        def generic(self, arguments: Any, keywords: Any) -> Any:
            fits = len(arguments) == len(kinds) and all(map(isinstance, arguments, kinds))
            return typed(*arguments) if fits else None

    infer_global(function)(Template)
    return lower_builtin(function, *kinds)


@_operation(operator.getitem, View, types.Integer, typed=lambda view, _: _type(view.layout[0])(view, types.intp))
def _item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _read(builder, arguments[0], arguments[1], signature.return_type)


@_operation(
    operator.setitem, View, types.Integer, types.Integer, typed=lambda v, *_: types.none(v, types.intp, types.int32)
)
def _set_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    builder.store(arguments[2], builder.gep(arguments[0], [arguments[1]]))
    return context.get_dummy_value()


@_operation(operator.setitem, View, types.SliceType, View, typed=types.none)
def _set_all(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    _copy_into(builder, arguments[0], arguments[2])
    return context.get_dummy_value()


@_operation(len, View, typed=types.intp)
def _len(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _length(builder, arguments[0])


def _compare(sign: str, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.icmp_signed(sign, arguments[0], cgutils.intp_t(_number(signature.args[1].literal_value)))


for _test, _sign in ((operator.eq, "=="), (operator.ne, "!=")):
    _operation(_test, _Word, types.StringLiteral, typed=types.boolean)(partial(_compare, _sign))


@infer_getattr
class _Attributes(AttributeTemplate):
    key = View

    def generic_resolve(self, view: View, name: str) -> Any:  # type: ignore[override]
        if name == "copy":

            class Copy(AbstractTemplate):
                key = "View.copy"

                def generic(self, arguments: Any, keywords: Any) -> Any:
                    return signature(view, recvr=view)

            return types.BoundFunction(Copy, view)
        return _type(view.layout[name]) if name in view.layout else None


@lower_getattr_generic(View)
def _attribute(context: Any, builder: Any, kind: View, view: Any, name: str) -> Any:
    return _read(builder, view, cgutils.intp_t(list(kind.layout).index(name)), _type(kind.layout[name]))


@lower_builtin("View.copy", View)
def _copy(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    cells = builder.alloca(_CELL, builder.add(_length(builder, arguments[0]), cgutils.intp_t(1)))
    return _copy_into(builder, builder.gep(cells, [cgutils.intp_t(1)]), arguments[0])


@lower_builtin("getiter", View)
def _loop(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """The next cell, and the end."""
    (view,), loop = arguments, cgutils.alloca_once(builder, _CELL.as_pointer(), 2)
    builder.store(view, loop)
    builder.store(builder.gep(view, [_length(builder, view)]), builder.gep(loop, [cgutils.intp_t(1)]))
    return loop


@lower_builtin("iternext", _Loop)
@iternext_impl(RefType.UNTRACKED)
def _next(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    (loop,), one = arguments, cgutils.intp_t(1)
    cell = builder.load(loop)
    result.set_valid(valid := builder.icmp_unsigned("<", cell, builder.load(builder.gep(loop, [one]))))
    with builder.if_then(valid):
        result.yield_(_read(builder, cell, cgutils.intp_t(0)))
        builder.store(builder.gep(cell, [one]), loop)


def index(view: Any, value: int) -> int:
    place = 0
    while place < len(view) and view[place] != value:
        place += 1
    return place


def append(view: Any, value: int) -> None:
    view[len(view)] = value
    view[-1] += 1


def extend(view: Any, values: Any) -> None:
    for value in values:
        view.append(value)


def pop(view: Any) -> int:
    view[-1] -= 1
    return view[len(view)]


for _function in (index, append, extend, pop):
    method(_function)


@overload(operator.contains)
def _contains(view, value):  # type: ignore[no-untyped-def]  # Numba compares these two signatures
    return (lambda view, value: view.index(value) < len(view)) if isinstance(view, View) else None
