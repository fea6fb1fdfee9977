"""The functions that hand table archives to query engines."""

from typing import Any

from gcomp.errors import require


def dataset(archives: Any, member: Any = None) -> Any:
    """Table archives as one `pyarrow.dataset.Dataset`, into which engines push their columns and filters.

    Args:
        archives: A path, a URL, a glob, a folder, an archive's bytes or an open reader; or a list of those.
            Columns are matched by name, and a column that an archive lacks is null there.
        member: For archives of folders: the path of a table in them, a glob, or a list of those.

    Example:
        >>> trips = gcomp.dataset("trips-*.gcomp")
        >>> duckdb.sql("select origin, avg(fare) from trips group by origin")
    """
    require("pyarrow", "arrow")
    from gcomp.integrations.archive_set import ArchiveSet
    from gcomp.integrations.arrow_dataset import ArchiveDataset

    return ArchiveDataset(ArchiveSet(archives, member))


def scan_polars(archives: Any, member: Any = None) -> Any:
    """Table archives as one Polars `LazyFrame`, which decodes only the columns and blocks that a query needs.

    Args:
        archives: Anything that `gcomp.dataset` takes.
        member: As for `gcomp.dataset`.

    Example:
        >>> gcomp.scan_polars("trips-*.gcomp").filter(polars.col("fare") > 50).select("origin").collect()
    """
    require("pyarrow", "polars")
    require("polars", "polars")
    from gcomp.integrations.archive_set import ArchiveSet
    from gcomp.integrations.polars_frame import lazy_frame

    return lazy_frame(ArchiveSet(archives, member))
