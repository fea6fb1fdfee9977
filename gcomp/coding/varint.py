"""Unsigned 64-bit numbers in one to ten bytes (LEB128), and byte strings led by their length."""

from collections.abc import Callable

from gcomp.errors import corrupt

MAX_VARINT = 2**64 - 1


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
        try:
            byte = self._data[self.position]
        except IndexError:
            raise corrupt("a field is cut short") from None
        self.position += 1
        return byte

    def number(self, limit: int = MAX_VARINT) -> int:
        # A wide table has thousands of numbers, nearly all of one byte or two. Those are read without a call.
        data, position = self._data, self.position
        try:
            if (number := data[position]) < 0x80:
                if number <= limit:
                    self.position = position + 1
                    return number
            elif 0 < (high := data[position + 1]) < 0x80 and (number := number & 0x7F | high << 7) <= limit:
                self.position = position + 2
                return number
        except IndexError:
            pass
        return read_number(self.byte, limit)

    def take(self, size: int) -> memoryview:
        start, stop = self.position, self.position + size
        if stop > len(self._data):
            raise corrupt("a field is cut short")
        self.position = stop
        return self._data[start:stop]

    def string(self) -> bytes:
        return bytes(self.take(self.number()))

    def rest(self) -> memoryview:
        return self.take(len(self._data) - self.position)

    def expect_end(self) -> None:
        if self.position != len(self._data):
            raise corrupt("bytes are left over after the last field")
