"""An open archive of a decision diagram."""

from gcomp.codec import Reader
from gcomp.codecs.bdd import DIAGRAM, PLAIN, BddCodec, split_parts, unpack_sizes
from gcomp.codecs.bdd.diagram import Diagram
from gcomp.codecs.bdd.formats.meaning import diagram_of
from gcomp.codecs.bdd.formats.parsing import parse
from gcomp.codecs.bdd.formats.writing import write_diagram
from gcomp.codecs.bdd.storing import unpack_listing
from gcomp.coding.plain import PIECE_BYTES, unpack_plain
from gcomp.errors import corrupt


class BddReader(Reader):
    def diagram(self) -> Diagram:
        """Decode the diagram, and return it as a `Diagram` of plain arrays, without the nodes that no root reaches.

        Example:
            >>> gcomp.open("model.bdd.gcomp").diagram().count()
            720
        """
        self._require_open()
        archive = self._archive
        if plain := [entry for entry in archive.entries if entry.kind == PLAIN]:
            if (len(plain) - 1) * PIECE_BYTES >= BddCodec.largest_input:
                raise corrupt("the diagram's size is impossible")
            return diagram_of(parse(b"".join(unpack_plain(archive.read(entry)) for entry in plain)))
        parts = split_parts(archive.read(archive.only(DIAGRAM)))
        return diagram_of(unpack_listing(unpack_sizes(archive.header.parameters), self.method, parts))

    def export(self, format: str) -> bytes:
        """Return the reduced diagram as the bytes of a file.

        Args:
            format: "dddmp", "dddmp-binary", "buddy", "json", "zdd", "libbdd", "libbdd-binary" or "sapporo".

        Example:
            >>> Path("model.dddmp").write_bytes(reader.export("dddmp"))
        """
        return b"".join(write_diagram(self.diagram(), format))
