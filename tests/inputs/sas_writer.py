"""Write a small SAS data set, which no library can: 32-bit, little-endian and uncompressed."""

import struct

PAGE = 65536
ENCODINGS = {"utf-8": 20, "cp1252": 62}


def _put(block, offset, form, *values):
    struct.pack_into("<" + form, block, offset, *values)


def _header(encoding):
    block = bytearray(1024)
    block[12:32] = bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
    block[32:40] = b"\x22\x22\0\x22\x22\x01\x02\x32"
    block[70] = ENCODINGS[encoding]
    block[84:164] = b"SAS FILE" + b"COHORT".ljust(64) + b"DATA".ljust(8)
    _put(block, 196, "iii", len(block), PAGE, 2)
    block[216:224] = b"9.0401M0"
    return block


def _descriptions(names, widths, is_text, formats, rows):
    """Give the subheaders: the sizes, the text, and each column's name, place and format."""
    text = bytearray(28)

    def stored(word):
        start = len(text)
        text.extend(word.encode().ljust(-(-len(word) // 4) * 4))
        return struct.pack("<3H", 0, start, len(word))

    def listed(signature, body):
        return struct.pack("<iH6x", signature, len(body) + 8) + body + bytes(8)

    sizes = bytearray(b"\xf7" * 4 + bytes(476))
    _put(sizes, 20, "ii8xi", sum(widths), rows, len(names))
    places = b"".join(
        struct.pack("<ii2xBx", sum(widths[:at]), width, 1 + is_text[at])
        for at, width in enumerate(widths)
    )
    titles = b"".join(stored(name) + bytes(2) for name in names)
    shown = [
        struct.pack("<i30x", -1026) + stored(formats.get(name, "")) + bytes(12) for name in names
    ]
    text += bytes(8)
    _put(text, 0, "H", len(text) - 8)
    count = b"\xf6" * 4 + struct.pack("<i4x", len(names))
    return [
        sizes,
        count,
        struct.pack("<i", -3) + text,
        listed(-1, titles),
        listed(-4, places),
        *shown,
    ]


def write_sas7bdat(frame, path, variable_format=None, lengths=None, encoding="utf-8"):
    """Write one page of rows. ``lengths`` cuts numbers to fewer than 8 bytes, as SAS does."""
    columns, is_text = [], [values.dtype.kind not in "if" for _, values in frame.items()]
    for (name, values), wordy in zip(frame.items(), is_text, strict=True):
        if wordy:
            cells = [value.encode(encoding) for value in values.fillna("")]
            width = max(1, *map(len, cells))
            columns.append([cell.ljust(width) for cell in cells])
        else:
            absent = bytes.fromhex("0000000000feffff")
            cells = [struct.pack("<d", value) if value == value else absent for value in values]
            columns.append([cell[-(lengths or {}).get(name, 8) :] for cell in cells])
    widths = [len(cells[0]) for cells in columns]
    parts = _descriptions(list(frame), widths, is_text, variable_format or {}, len(frame))
    about, end = bytearray(PAGE), PAGE
    _put(about, 16, "3H", 0, len(parts), len(parts))
    for at, part in enumerate(parts):
        end -= len(part)
        about[end : end + len(part)] = part
        _put(about, 24 + 12 * at, "ii", end, len(part))
    rows = b"".join(map(b"".join, zip(*columns, strict=True)))
    data = struct.pack("<16x2H4x", 256, len(frame)) + rows
    with open(path, "wb") as file:
        file.write(_header(encoding) + about + data.ljust(PAGE, b"\0"))
