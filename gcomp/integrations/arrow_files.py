"""Shows a table's blocks to Arrow's C++ code, as Arrow files that are decoded when it opens them.

Joins, sorts, unions of datasets and `Scanner.from_dataset` reach a dataset's C++ object directly. A Python
subclass without one would crash them, and one with an empty one would give them no rows.
"""

from collections.abc import Sequence
from typing import Any

import pyarrow as pa
import pyarrow.dataset
import pyarrow.fs

from gcomp.codecs.table.query.members import Span
from gcomp.codecs.table.query.scan import Scan


def native_dataset(scan: Scan, spans: Sequence[Span]) -> Any:
    """A dataset that Arrow scans by itself. It decodes every column, since a file cannot know which are wanted."""
    files, format = pyarrow.fs.PyFileSystem(_BlockFiles(scan, spans)), pyarrow.dataset.IpcFileFormat()
    fragments = [format.make_fragment(str(number), files) for number in range(len(spans))]
    return pyarrow.dataset.FileSystemDataset(fragments, scan.schema, format, files)


class _BlockFiles(pyarrow.fs.FileSystemHandler):  # type: ignore[misc]
    """A file's name is the number of its span."""

    def __init__(self, scan: Scan, spans: Sequence[Span]) -> None:
        self._scan, self._spans = scan, spans

    def get_type_name(self) -> str:
        return "gcomp"

    def normalize_path(self, path: str) -> str:
        return path

    def get_file_info(self, paths: Sequence[str]) -> list[Any]:
        return [pyarrow.fs.FileInfo(path, pyarrow.fs.FileType.File) for path in paths]

    def open_input_file(self, path: str) -> Any:
        batch, file = self._scan.batch(self._spans[int(path)]), pa.BufferOutputStream()
        with pa.ipc.new_file(file, self._scan.schema) as writer:
            if batch is not None:
                writer.write_batch(batch)
        return pa.BufferReader(file.getvalue())

    def _refuse(self, *arguments: Any, **options: Any) -> None:
        raise OSError("a gcomp dataset's blocks can only be read")

    open_input_stream = open_input_file
    get_file_info_selector = create_dir = delete_dir = delete_dir_contents = delete_root_dir_contents = (
        _refuse
    )
    delete_file = move = copy_file = open_output_stream = open_append_stream = _refuse
