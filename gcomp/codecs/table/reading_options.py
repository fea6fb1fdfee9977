"""The options that say how a table is read. `open` and `rows` take them too, so an archive need not be remade."""

import codecs
from collections.abc import Mapping
from typing import Any, NamedTuple

from gcomp.codecs.table.format import MAX_BLOCK_BYTES
from gcomp.codecs.table.layouts import LAYOUTS, MAX_COLUMNS
from gcomp.coding.charsets import is_charset
from gcomp.errors import BadOptionError
from gcomp.options import Option

DELIMITER_NAMES = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|", "caret": "^", "space": " "}
_ESCAPES = {r"\t": "\t", r"\x01": "\x01", r"\001": "\x01", r"\x1f": "\x1f", "backslash": "\\"}
_MOST_LINES = 1_000_000

# These decide what the rows and fields are.
SPLITTING = (
    Option("layout", "how the input divides into columns [detected]", choices=LAYOUTS),
    Option(
        "delimiter",
        f"what divides the fields: a character, or {', '.join(DELIMITER_NAMES)}, whitespace or none [detected]",
    ),
    Option("quote", 'the character around a field that holds a delimiter, or none ["]'),
    Option("escape", "the character that makes the next one plain text, or none [detected]"),
    Option("comment", "what a comment line starts with, or none [#, unless the line looks like a row]"),
    Option("header", "whether the first row names the columns [detected]", bool),
    Option("header_rows", "how many rows have names or units [detected]", int, limits=(0, 9)),
    Option(
        "skip_rows",
        "how many lines stand above the header or first row [detected]",
        int,
        limits=(0, _MOST_LINES),
    ),
    Option("skip_footer", "how many lines at the end are not rows [detected]", int, limits=(0, 1000)),
    Option("encoding", "the text's encoding: any that Python knows, such as cp1251 [detected]"),
    Option(
        "record_length",
        "how many bytes each record, line or sequence has [detected]",
        int,
        limits=(1, MAX_COLUMNS),
    ),
    Option("widths", "the bytes in each field of fixed-width lines, such as 4,12,8 [detected]", object),
    Option(
        "header_bytes",
        "how many bytes stand before the table [detected]",
        int,
        limits=(0, MAX_BLOCK_BYTES // 2),
    ),
)
# These only decide what the cells mean.
MEANING = (
    Option("names", "the columns' names, with commas between them [from the header]", object),
    Option("null", "more cells that mean no value, with commas between them, such as ?,-999", object),
    Option(
        "decimal",
        "the decimal mark; the other one then groups thousands [detected]",
        choices=(".", ",", "point", "comma"),
    ),
    Option("date_format", "how dates are written, for Python's strptime, such as %d/%m/%Y [detected]"),
)
TYPES = Option("types", "columns' Arrow types, such as id:string,price:double [detected]", object)


class CellFormat(NamedTuple):
    """What the user or detection has said about the meaning of cells."""

    charset: str = ""  # with none, UTF-8 in which any other byte is Windows-1252
    names: tuple[str, ...] = ()
    nulls: tuple[str, ...] = ()
    decimal: str = ""
    date_format: str = ""
    # The user's options for splitting, as KEY=VALUE, in case the table is read again.
    given: tuple[str, ...] = ()
    is_charset_a_guess: bool = False

    @property
    def is_possible(self) -> bool:
        return self.decimal in ("", ".", ",") and (not self.charset or is_charset(self.charset))

    def with_options(self, options: Mapping[str, Any]) -> "CellFormat":
        given = {
            "names": _listed("names", options.get("names")),
            "nulls": _listed("null", options.get("null")),
            "decimal": {"point": ".", "comma": ","}.get(options.get("decimal") or "", options.get("decimal")),
            "date_format": options.get("date_format"),
        }
        return self._replace(**{name: value for name, value in given.items() if value})  # type: ignore[arg-type]


def check_options(options: Mapping[str, Any]) -> None:
    """What Option.parse cannot."""
    parse_delimiter(options["delimiter"])
    marks = [parse_character(name, options[name], 0) for name in ("quote", "escape")]
    if options["delimiter"] is not None and parse_delimiter(options["delimiter"])[0] in filter(None, marks):
        raise BadOptionError("the delimiter cannot also be the quote or the escape")
    CellFormat().with_options(options)
    if parse_widths(options["widths"]) and (options["delimiter"] or options["layout"] not in (None, "lines")):
        raise BadOptionError(
            "widths is for fixed-width lines, so it cannot be used with delimiter or another layout"
        )
    if options["encoding"] is not None:
        parse_encoding(options["encoding"])
    if options["date_format"] is not None:
        import datetime

        try:
            datetime.datetime.strptime(
                datetime.datetime(2001, 2, 3, tzinfo=datetime.UTC).strftime(options["date_format"]),
                options["date_format"],
            )
        except Exception as error:  # a repeated directive is an error of `re`
            raise BadOptionError(
                f"date_format is not one that strptime takes ({error}); an example is %d/%m/%Y"
            ) from None


def parse_delimiter(given: str | None) -> tuple[int, bool]:
    """Its byte, or 0 for none; and whether a run of spaces is one."""
    if given in (None, "none", "whitespace"):
        return (ord(" "), True) if given == "whitespace" else (0, False)
    character = {**DELIMITER_NAMES, **_ESCAPES}.get(given or "", given or "")
    if len(character) != 1 or not character.isascii() or character in '"\r\n\0':
        raise BadOptionError(
            f"delimiter is one ASCII character or {', '.join(DELIMITER_NAMES)}, whitespace or none, not {given!r}"
        )
    return ord(character), False


def parse_character(name: str, given: str | None, default: int) -> int:
    """0 for none."""
    if given in (None, "none", ""):
        return default if given is None else 0
    character = _ESCAPES.get(given or "", given or "")
    if len(character) != 1 or not character.isascii() or character in "\r\n\0 \t":
        raise BadOptionError(f"{name} is one ASCII character or none, not {given!r}")
    return ord(character)


def parse_widths(given: Any) -> tuple[int, ...]:
    listed = [width.strip(" []()") for width in _listed("widths", given)]
    widths = tuple(int(width) if width.isdecimal() and len(width) < 8 else 0 for width in listed)
    if not all(widths) or sum(widths) > MAX_COLUMNS:
        raise BadOptionError(
            f"widths are whole numbers above 0 that add up to at most {MAX_COLUMNS:,}, such as 4,12,8, not {given!r}"
        )
    return widths


def parse_encoding(given: str) -> str:
    """Python's own name for it."""
    if given != "bytes" and not is_charset(given):
        raise BadOptionError(
            f"unknown encoding {given!r}; give one that Python knows, such as utf-8 or cp1251"
        )
    return given if given == "bytes" else codecs.lookup(given).name


def _listed(name: str, given: Any) -> tuple[str, ...]:
    if given is None or isinstance(given, str):
        return tuple(given.split(",")) if given else ()
    if isinstance(given, list | tuple | set) and all(isinstance(item, str | int | float) for item in given):
        return tuple(map(str, sorted(given, key=str) if isinstance(given, set) else given))
    if type(given) in (int, float):
        return (str(given),)
    raise BadOptionError(f"{name} is a list, or text with commas between its items, not {given!r}")
