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

#: Of a folder or an archive, with those inside it.
FILES = 10_000
ARCHIVE_NESTING = 2
#: An archive's list of its files, which is held in memory.
ARCHIVE_LIST_BYTES = 4 * MEBIBYTE
UNPACKED_BYTES = 1024 * MEBIBYTE
#: Tables pack to a tenth or a fiftieth. Up to `ANY_RATIO_BYTES`, any ratio will do.
UNPACKED_RATIO = 200
ANY_RATIO_BYTES = 32 * MEBIBYTE

#: An .xls file is held in memory whole.
XLS_BYTES = 64 * MEBIBYTE
#: A web page, SpreadsheetML or flat ODS.
MARKUP_BYTES = 256 * MEBIBYTE
MARKUP_NESTING = 100
#: These hold for every workbook but XLSX, in which a few bytes cannot stand for many cells.
SHEETS = 1_000
CELLS = 10_000_000
CHARACTERS = 64 * MEBIBYTE
MERGED_RANGES = 500_000
REPEATED_ROWS = 10_000
