"""One table from any file, archive or folder."""

import os
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from pathlib import Path, PurePath

from uavmec_ros.files.archives import unpacked
from uavmec_ros.files.formats import Format, Source
from uavmec_ros.files.gis import Layer, read_layers
from uavmec_ros.files.tables.delimited import sheet_table, text_table
from uavmec_ros.files.tables.features import geojson_table, gpx_table, has_points, kml_tables, layer_table
from uavmec_ros.files.tables.layout import TableLayout
from uavmec_ros.files.tables.table import Table, check_length
from uavmec_ros.files.tables.titles import Vocabulary
from uavmec_ros.files.text import MEGABYTE
from uavmec_ros.model.errors import InputError, few

MAX_TABLE_BYTES = 200 * MEGABYTE
FILE_TITLE = "file"
"""The title of the column that says from which of several files a row is."""


def read_table(path: Path, fields: Sequence[str], layout: TableLayout) -> Table:
    """`fields` are titles that it may have. Several files, with the same columns, are joined."""
    with unpacked(path, MAX_TABLE_BYTES, layout.layer) as sources:
        if len(sources) == 1:
            return _Reader(fields, layout).table(sources[0], "")
        if layout.layer and layout.strict and sources[0].format is not Format.GPX:
            names = few((PurePath(source.name).name for source in sources), 12)
            raise InputError(f"has no file '{layout.layer}' for `layer`; it has {names}", source=str(path))
        reader, labels, tables, rows = _Reader(fields, layout), _labels(sources), [], 0
        for source, label in zip(sources, labels, strict=True):
            tables.append(table := reader.table(source, label))
            check_length(str(path), rows := rows + len(table))
            if table.geometry is None and sorted(table.header) != sorted(tables[0].header):
                raise table.error(
                    f"has other columns than {tables[0].name}; if only one is meant, name it with `layer`"
                )
    joined = _joined(str(path), tables)
    files = [label for label, table in zip(labels, tables, strict=True) for _ in range(len(table))]
    if FILE_TITLE in joined.header:
        return joined
    return replace(joined, header=[*joined.header, FILE_TITLE], columns=[*joined.columns, files])


class _Reader:
    def __init__(self, fields: Sequence[str], layout: TableLayout) -> None:
        self._layout = layout
        self._named = list(filter(None, layout.columns.values()))
        self._vocabulary = Vocabulary([*fields, *self._named])

    def table(self, source: Source, label: str) -> Table:
        """`label` tells it from the other files of its folder, if there are any."""
        layout = self._layout
        if source.format is Format.TEXT:
            return text_table(source.text(), source.name, self._vocabulary, self._named)
        if source.format is Format.JSON:
            return geojson_table(source, layout)
        layers = read_layers(source)
        if source.format is Format.GPX:
            return gpx_table(source, {layer.name: layer for layer in layers}, layout, label)
        if not layers:
            raise source.error("has no rows")
        asked = self._asked_for(source, layers)
        if source.format is Format.KML:
            return _joined(source.name, kml_tables(source, asked or layers, layout))
        likely = asked or [layer for layer in layers if self._has_positions(source, layer)] or layers
        if len(likely) > 1:
            raise source.error(f"could be read from {_names(likely)}; choose one with `layer`")
        table = self._table(source, likely[0])
        others = [layer for layer in layers if layer is not likely[0]]
        return replace(table, passed_over=[*table.passed_over, *([_names(others)] if others else [])])

    def _asked_for(self, source: Source, layers: list[Layer]) -> list[Layer]:
        wanted = self._layout.layer
        found = [layer for layer in layers if layer.name == wanted]
        if wanted and not found and self._layout.strict and not source.name.endswith(wanted):
            raise source.error(f"has no '{wanted}' for `layer`, but {_names(layers)}")
        return found

    def _has_positions(self, source: Source, layer: Layer) -> bool:
        if layer.shapes is not None:
            return bool(has_points(layer.shapes).any())
        return self._vocabulary.count(self._table(source, layer).header) >= 2

    def _table(self, source: Source, layer: Layer) -> Table:
        if source.format is not Format.XLSX:
            return layer_table(source, layer, self._layout)
        rows = zip(layer.numbers.tolist(), zip(*layer.fields.values(), strict=True), strict=False)
        return sheet_table(rows, layer.place, self._vocabulary, self._named)


def _names(layers: list[Layer]) -> str:
    return f"the {'layers' if len(layers) > 1 else 'layer'} " + few(
        (f"'{layer.name}'" for layer in layers), 12
    )


def _labels(sources: list[Source]) -> list[str]:
    """Each file's path from the folder that they share, with no suffix."""
    folder = os.path.commonpath([PurePath(source.name).parent for source in sources])
    paths = (PurePath(source.name.removesuffix(".gz")).relative_to(folder) for source in sources)
    return [str(path.with_suffix("")) for path in paths]


def _joined(name: str, tables: list[Table]) -> Table:
    """One below the other. A cell is blank where its table lacks the column."""
    first = tables[0]
    alike = all(table.header == first.header for table in tables)
    header = (
        first.header if alike else list(dict.fromkeys(title for table in tables for title in table.header))
    )
    columns: list[list[str]] = [[] for _ in header]
    for table in tables:
        own = dict(zip(table.header, table.columns, strict=True))
        for column, (title, cells) in enumerate(zip(header, columns, strict=True)):
            cells += table.columns[column] if alike else own.get(title, [""] * len(table))
    starts = [0, *accumulate(map(len, tables))]
    locators = [table.locate for table in tables]

    def locate(row: int) -> str:
        index = bisect_right(starts, row) - 1
        return locators[index](row - starts[index])

    return replace(
        first,
        name=name,
        header=header,
        columns=columns,
        locate=locate,
        decimal_mark="," if any(table.decimal_mark == "," for table in tables) else ".",
        faults={
            start + row: cause
            for start, table in zip(starts, tables, strict=False)
            for row, cause in table.faults.items()
        },
        passed_over=list(dict.fromkeys(each for table in tables for each in table.passed_over))[:3],
    )
