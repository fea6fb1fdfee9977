"""Text logs, whose templates are learnt from their lines."""

from gcomp.codecs.table.layouts.log.layout import Log

LAYOUT = Log
