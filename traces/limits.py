"""How much the readers accept. docs/files.md states the same figures."""

ID_LENGTH = 4096
LINE_LENGTH = 16 * 2**20
REQUESTS = 250_000_000
OBJECT_BYTES = 2**40
NUMBERS = 50_000_000
POINTS = 5_000
SET_SYSTEM_CELLS = 500_000_000

FILE_BYTES = 16 * 2**30
# A compressed file may unpack to UNPACKED_BYTES, or to EXPANSION times its size if that is more.
UNPACKED_BYTES = 256 * 2**20
EXPANSION = 200
