"""Unsigned 64-bit numbers in one to ten bytes (LEB128), and byte strings led by their length."""

from collections.abc import Callable

from gcomp.errors import corrupt

MAX_VARINT = 2**64 - 1
_LATER_SHIFTS = range(7, 70, 7)


def pack_numbers(*numbers: int) -> bytes:
    packed = bytearray()
    for number in numbers:
        while number > 0x7F:
            packed.append(number & 0x7F | 0x80)
            number >>= 7
        packed.append(number)
    return bytes(packed)


def pack_string(data: bytes) -> bytes:
    return pack_numbers(len(data)) + data


def read_number(next_byte: Callable[[], int], limit: int = MAX_VARINT) -> int:
    number = 0
    for shift in range(0, 70, 7):
        byte = next_byte()
        number |= (byte & 0x7F) << shift
        if byte < 0x80:
            if number > limit or (byte == 0 and shift):
                break
            return number
    raise corrupt("a number is out of range")


class Cursor:
    """Reads fields one after another from bytes that may be malformed."""

    def __init__(self, data: bytes | memoryview) -> None:
        self._data = memoryview(data)
        self.position = 0

    def byte(self) -> int:
        if self.position >= len(self._data):
            raise corrupt("a field is cut short")
        self.position += 1
        return self._data[self.position - 1]

    def number(self, limit: int = MAX_VARINT) -> int:
        # As `read_number`, without a call for each byte. Most numbers have one, and a wide table has thousands.
        data, position = self._data, self.position
        try:
            number = byte = data[position]
            if byte > 0x7F:
                number &= 0x7F
                for shift in _LATER_SHIFTS:
                    position += 1
                    number |= ((byte := data[position]) & 0x7F) << shift
                    if byte < 0x80:
                        break
                limit = limit if 0 < byte < 0x80 else -1
        except IndexError:
            raise corrupt("a field is cut short") from None
        if number > limit:
            raise corrupt("a number is out of range")
        self.position = position + 1
        return number

    def take(self, size: int) -> memoryview:
        if size > len(self._data) - self.position:
            raise corrupt("a field is cut short")
        self.position += size
        return self._data[self.position - size : self.position]

    def string(self) -> bytes:
        return bytes(self.take(self.number()))

    def rest(self) -> memoryview:
        return self.take(len(self._data) - self.position)

    def expect_end(self) -> None:
        if self.position != len(self._data):
            raise corrupt("bytes are left over after the last field")
