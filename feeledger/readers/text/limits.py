"""The limits on a file, each far above real use. Those on a single value are in `ledger.events.fields`."""

MEBIBYTE = 1 << 20

#: Characters in a line of text, or in one event of a JSON array.
LINE = MEBIBYTE
NESTING = 32
COLUMNS = 1_000
TITLE_ROWS = 100
TOML_BYTES = MEBIBYTE
XML_BYTES = 8 * MEBIBYTE
WORKBOOK_BYTES = 2048 * MEBIBYTE
#: A workbook's shared strings and styles, which unlike its sheets are held in memory.
WORKBOOK_PART_BYTES = 128 * MEBIBYTE
SHEET_ROWS = 1_048_576
