"""Readers written from docs/ alone. They use nothing of mapcart's, and so check both."""

import hashlib
import struct
import zlib

NONE = -32768


def _checked(data, magic, layout):
    """The header's fields, the body and the rest, of a frame or a log's record."""
    at = len(magic) + struct.calcsize(layout)
    *fields, size = struct.unpack_from(layout, data, len(magic))
    end = at + 2 + size
    assert data.startswith(magic)
    assert struct.unpack_from("<H", data, at)[0] == zlib.crc32(data[:at]) & 0xFFFF
    assert struct.unpack_from("<I", data, end)[0] == zlib.crc32(data[:end])
    return fields, data[at + 2 : end], data[end + 4 :]


def frame(data):
    """Version, code, sequence number and body."""
    fields, body, rest = _checked(data, b"\xa5\x5a", "<BBHH")
    assert not rest
    return *fields, body


def log(data):
    """The bodies of each kind."""
    found = {}
    while data:
        (kind, version), body, data = _checked(data, b"\xa5MCR", "<BBI")
        assert version == 1
        found.setdefault(kind, []).append(body)
    return found


def tagged(data, layout):
    found = {}
    while data:
        tag, size = struct.unpack_from(layout, data)
        end = struct.calcsize(layout) + size
        found[tag], data = data[end - size : end], data[end:]
    return found


def _wrap(value):
    return (value + 32768) % 65536 - 32768


def runs(data, count):
    """Packed runs of `count` samples each."""
    bits, at, found = "".join(f"{byte:08b}"[::-1] for byte in data), 0, []

    def take(width):
        nonlocal at
        at += width
        return int(bits[at - width : at][::-1] or "0", 2)

    while at < len(bits):
        if take(8) == 0:
            found.append([_wrap(take(16)) for _ in range(count)])
            continue
        sample, step, samples = _wrap(take(16)), 0, []
        while (size := min(50, count - len(samples))) > 0:
            if (k := take(4)) == 15:
                step, samples = 0, samples + [sample] * size
                continue
            weight = take(3) - 3
            for _ in range(size):
                q = 0
                while q < 16 - k and not take(1):
                    q += 1
                u = take(16) if q == 16 - k else q * 2**k + take(k)
                step = _wrap((weight * step + 2) // 4 + (-(u + 1) // 2 if u % 2 else u // 2))
                samples.append(sample := _wrap(sample + step))
        assert take(-at % 8) == 0
        found.append(samples)
    return found


def rows(data, layout):
    return [[None if v == NONE else v for v in row] for row in struct.iter_unpack(layout, data)]


def sealed(data, magic):
    """What a SHA-256 ends."""
    assert data.startswith(magic)
    assert hashlib.sha256(data[:-32]).digest() == data[-32:]
    return data[:-32]
