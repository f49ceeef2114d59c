"""Several tables in one array of bytes, for a kernel that can be given only one."""

from typing import Any

import numpy as np
from numba.core import types
from numba.core.types.containers import Tuple
from numba.extending import intrinsic, overload
from numba.np.arrayobj import populate_array

from halocline._native.compiled import Table


def pack(*tables: Table) -> Table:
    """The bytes of some tables, one after another."""
    return np.frombuffer(bytearray().join(table.tobytes() for table in tables), np.uint8)


def take(packed: Table, start: int, record: np.dtype[Any], count: int) -> tuple[Table, int]:
    """The table that begins at a byte, and the byte after it. It is a view, and no copy.

    A kernel does this in a few instructions, where `view` takes hundreds.
    """
    return np.frombuffer(packed, record, count, start), start + count * record.itemsize


@overload(take, strict=False, jit_options={"forceinline": True})
def _take_compiled(packed: Any, start: Any, record: Any, count: Any) -> Any:
    return lambda packed, start, record, count: _take(packed, start, record, count)


@intrinsic
def _take(typing_context: Any, packed: Any, start: Any, record: Any, count: Any) -> Any:
    kind = types.Array(record.dtype, 1, "C")
    result = Tuple((kind, types.intp))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = builder.gep(
            context.make_array(packed)(context, builder, values[0]).data, [values[1]]
        )
        size = context.get_constant(
            types.intp, context.get_abi_sizeof(context.get_data_type(record.dtype))
        )
        table = context.make_array(kind)(context, builder)
        pointer = builder.bitcast(data, table.data.type)
        populate_array(
            table, data=pointer, shape=[values[3]], strides=[size], itemsize=size, meminfo=None
        )
        end = builder.add(values[1], builder.mul(values[3], size))
        return context.make_tuple(builder, result, [table._getvalue(), end])

    return result(packed, types.intp, record, types.intp), generate
