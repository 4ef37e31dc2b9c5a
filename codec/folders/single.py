"""The output of a command on one file. In a folder that has a record it gets its entry, so that the two agree."""

import os
from pathlib import Path

from mottle.files import atomic
from mottle.folders.entries import Origin
from mottle.folders.origins import origin_of
from mottle.folders.record import RECORD_NAME, Record
from mottle.folders.storing import store_converted
from mottle.folders.tasks import Conversion, Converted, Rules, Task


class SingleOutput:
    def __init__(self, source: str, output: str, *, force: bool, keep_dates: bool, start_record: bool) -> None:
        self._source, self._output, self._force, self._keep_dates = source, output, force, keep_dates
        streams = atomic.is_standard_stream(source) or atomic.is_standard_stream(output)
        files = not streams and os.path.isfile(source) and (os.path.isfile(output) or not os.path.exists(output))
        self._recorded = files and (start_record or os.path.exists(Path(output).with_name(RECORD_NAME)))
        self._origin: Origin | None = None

    def note_source(self, data: bytes) -> None:
        self._origin = origin_of(data) if self._recorded else None

    def store(self, data: bytes, conversion: Conversion, drawback: str = "") -> None:
        if self._origin is None:
            traits = atomic.traits_of(self._source, dates=self._keep_dates)
            atomic.write_bytes(self._output, data, force=self._force, traits=traits)
            return
        task = Task(Path(self._source), Path(self._output), conversion, overwrite=self._force)
        with Record(task.place.parent) as record:
            store_converted(
                task, Converted(data, (), drawback), self._origin, record, Rules(keep_dates=self._keep_dates)
            )
