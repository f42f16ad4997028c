"""Formats whose columns have names and types: SPSS, Stata, SAS and Parquet."""

import io

import pyarrow as pa

from valuesets.caveats import note
from valuesets.files.grid import Grid, cell_text, typed_column
from valuesets.files.limits import MOST_ROWS, check_shape, check_unpacked_size


def read_statistical(data: bytes, kind: str) -> Grid:
    """`kind` is sav, dta, sas7bdat or xport."""
    import pyreadstat

    read = getattr(pyreadstat, f"read_{kind}")
    _, about = read(io.BytesIO(data), metadataonly=True)
    check_shape(about.number_rows or 0, about.number_columns)
    # Some files do not declare their length.
    frame, about = read(io.BytesIO(data), row_limit=0 if about.number_rows else MOST_ROWS + 1)
    labels = {
        frame.columns.get_loc(name): {cell_text(code): str(label).strip() for code, label in labelled.items()}
        for name, labelled in about.variable_value_labels.items()
        if name in frame.columns
    }
    typed = frozenset(i for i, dtype in enumerate(frame.dtypes) if dtype.kind in "fiu")
    columns = [typed_column(column) for _, column in frame.items()]
    described = {i: label for i, label in enumerate(about.column_labels) if label}
    return Grid(
        list(map(cell_text, frame.columns)), columns, 1, labels=labels, typed=typed, descriptions=described
    )


def read_parquet(data: bytes) -> Grid:
    import pyarrow.parquet

    about = pyarrow.parquet.read_metadata(pa.BufferReader(data))
    check_shape(about.num_rows, about.num_columns)
    check_unpacked_size(sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)))
    fields = [field for field in about.schema.to_arrow_schema() if not pa.types.is_nested(field.type)]
    # As dictionaries, a long text that is repeated a million times is held once.
    file = pyarrow.parquet.ParquetFile(pa.BufferReader(data), read_dictionary=[f.name for f in fields])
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
    skipped = len(fields) < len(about.schema.to_arrow_schema())
    notes = (note("nested-columns", "Columns that hold lists or records were left out."),) if skipped else ()
    return Grid(names, columns, 1, notes, typed=frozenset(typed))
