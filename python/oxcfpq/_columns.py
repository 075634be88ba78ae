"""Wraps the native buffers for pyarrow, NumPy and pandas, which are all optional."""

import ctypes
import importlib
import importlib.util
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from ._native import Buffer
from .errors import MemoryLimitError

Texts = tuple[Buffer, Buffer]


def optional(module: str) -> Any:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        package = module.split(".")[0]
        raise ModuleNotFoundError(f"this needs {package}: pip install {package}") from error


def ensure_fits(what: str, size: int, limit: int) -> None:
    if size > limit:
        raise MemoryLimitError(
            f"{what} would take {size / 2**20:,.0f} MiB, past the memory limit of "
            f"{limit / 2**20:,.0f} MiB\nhelp: count or iterate instead, bind an end, "
            "or give the database a larger memory_limit"
        )


class _NumpyView:
    """Lets NumPy use a buffer of codes in place, and keeps it alive."""

    def __init__(self, codes: Buffer) -> None:
        self._owner = codes
        layout = {"version": 3, "typestr": "=i4", "shape": (codes.size // 4,)}
        self.__array_interface__ = {**layout, "data": (codes.address, False)}


def numpy_array(codes: Buffer) -> Any:
    return optional("numpy").asarray(_NumpyView(codes))


def integers(buffer: Buffer, kind: Any = ctypes.c_int32) -> Iterator[int]:
    yield from (kind * (buffer.size // ctypes.sizeof(kind))).from_address(buffer.address)


def strings(texts: Texts) -> list[str]:
    offsets = integers(texts[0], ctypes.c_int64)
    data = bytes((ctypes.c_char * texts[1].size).from_address(texts[1].address))
    return [data[start:end].decode() for start, end in pairwise(offsets)]


def _arrow_buffer(buffer: Buffer) -> Any:
    return optional("pyarrow").foreign_buffer(buffer.address, buffer.size, buffer)


def arrow_strings(texts: Texts) -> Any:
    arrow, buffers = optional("pyarrow"), [None, *map(_arrow_buffer, texts)]
    return arrow.Array.from_buffers(arrow.large_string(), texts[0].size // 8 - 1, buffers)


def arrow_column(value_type: str, codes: Buffer, values: Any, *, nullable: bool) -> Any:
    arrow = optional("pyarrow")
    indices = arrow.Array.from_buffers(arrow.int32(), codes.size // 4, [None, _arrow_buffer(codes)])
    if nullable:
        compute = optional("pyarrow.compute")
        indices = compute.if_else(compute.less(indices, 0), None, indices)
    if value_type == "dictionary":
        return arrow.DictionaryArray.from_arrays(indices, values, safe=False)
    return values.cast(value_type).take(indices)


def pandas_strings(texts: Texts) -> Any:
    pandas = optional("pandas")
    if importlib.util.find_spec("pyarrow"):
        return pandas.arrays.ArrowStringArray(arrow_strings(texts))
    return pandas.array(strings(texts), dtype="string")


def pandas_categories(texts: Texts) -> Any:
    pandas = optional("pandas")
    categories = pandas.Index(pandas_strings(texts))
    # They are distinct. The constructor would check that with one Python object for each.
    unchecked = getattr(pandas.CategoricalDtype, "_from_fastpath", pandas.CategoricalDtype)
    return unchecked(categories, False)


def pandas_nodes(codes: Buffer, categories: Any) -> Any:
    categorical = optional("pandas").Categorical
    return categorical.from_codes(numpy_array(codes), dtype=categories, validate=False)


def pandas_column(value_type: str, codes: Buffer, texts: Texts) -> Any:
    if value_type == "dictionary":
        return pandas_nodes(codes, pandas_categories(texts))
    values = pandas_strings(texts)
    if value_type == "bool":
        values = (values == "true").astype("boolean")
    elif value_type != "large_string":
        values = values.astype({"int64": "Int64", "double": "float64"}[value_type])
    take = optional("pandas").api.extensions.take
    return take(values, numpy_array(codes), allow_fill=True)
