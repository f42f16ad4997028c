"""Parquet files."""

from typing import Any

import pyarrow as pa

from valuesets.files.grid import NESTED_COLUMNS, Grid, typed_column
from valuesets.files.limits import check_shape, check_unpacked_size
from valuesets.files.worker import expect


def check_parquet(file: Any) -> Any:
    """Refuse a file that is over a limit, and otherwise give its metadata."""
    import pyarrow.parquet

    metadata = pyarrow.parquet.read_metadata(file)
    check_shape(metadata.num_rows, metadata.num_columns)
    size = sum(metadata.row_group(i).total_byte_size for i in range(metadata.num_row_groups))
    check_unpacked_size(size)
    expect(size + 8 * metadata.num_rows * metadata.num_columns)
    return metadata


def read_parquet(data: bytes) -> Grid:
    """Read every column that holds one value to a row."""
    import pyarrow.parquet

    metadata = check_parquet(pa.BufferReader(data))
    fields = [field for field in metadata.schema.to_arrow_schema() if not pa.types.is_nested(field.type)]
    # As dictionaries, a long text that is repeated a million times is held once.
    file = pyarrow.parquet.ParquetFile(
        pa.BufferReader(data), read_dictionary=[f.name for f in fields], page_checksum_verification=True
    )
    names: list[str] = []
    columns, typed = [], set()
    for field in fields:
        values = file.read([field.name]).column(0)
        if pa.types.is_float32(values.type):
            values = values.cast(pa.string()).cast(pa.float64())  # Keeps 0.1 from becoming 0.10000000149.
        if pa.types.is_floating(values.type) or pa.types.is_decimal(values.type):
            typed.add(len(names))
        columns.append(typed_column(values.to_pandas(integer_object_nulls=True)))
        names.append("" if field.name.startswith("__index_level_") else field.name)
    skipped = len(fields) < len(metadata.schema.to_arrow_schema())
    return Grid(names, columns, 1, (NESTED_COLUMNS,) if skipped else (), typed=frozenset(typed))
