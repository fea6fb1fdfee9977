"""A strong coder for any bytes. A stream names its coder in its first byte, and the caller keeps the size.

The functions are deterministic, safe on any thread, and release the GIL. codecs/general/FORMAT.md has the format.
"""

from gcomp.coding.general.selection import estimate, forecast, pack, pack_file
from gcomp.coding.general.streams import coder_name, unpack

__all__ = ["coder_name", "estimate", "forecast", "pack", "pack_file", "unpack"]
