"""JSON Lines and JSON documents. codecs/table/JSON.md specifies them."""

from gcomp.codecs.table.layouts.json.layout import Json

LAYOUT = Json
