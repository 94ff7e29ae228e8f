"""Telling what a file is by its content. A known kind that is not read is refused by its name."""

import re
from typing import IO

from ledger.errors import InputError, refusal
from ledger.phrases import Phrase, coded, phrase

_EXPORT = phrase("export the data as CSV or XLSX")
_UNPACK = phrase("unpack it and post the folder, or pack it as .zip")
_SAVE = phrase("open it in a spreadsheet program, and save it as .xlsx")
_ASK_THE_BANK = phrase("ask the bank for the statement in the 1C format, or as CSV or XLSX")

_PACKED = {
    rb"PK(?:\x03\x04|\x05\x06)": "zip",
    rb"\x1f\x8b": "gz",
    # The earliest workbooks are bare records, with no compound file around them.
    rb"\xd0\xcf\x11\xe0|\x09[\x00\x02\x04\x08][\x04\x06\x08\x10]\x00": "xls",
}
#: By the file's first bytes.
_UNREAD_BYTES = {
    rb"%PDF-": (phrase("a PDF"), _EXPORT),
    rb"SQLite format 3": (phrase("a database"), phrase("name a book with --book, and post files of events to it")),
    rb"Rar!\x1a\x07": (phrase("a RAR archive"), _UNPACK),
    rb"7z\xbc\xaf\x27\x1c": (phrase("a 7z archive"), _UNPACK),
    rb".{257}ustar(?:\x00|  \x00)": (phrase("a tar archive"), _UNPACK),
    rb"BZh[1-9]1AY&SY|\xfd7zXZ\x00|\x28\xb5\x2f\xfd": (phrase("packed by bzip2, xz or zstd"), _UNPACK),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*": (phrase("a picture"), _EXPORT),
    rb"\{\\rtf": (phrase("an RTF document"), _EXPORT),
    rb"PAR1\x15": (phrase("a Parquet file"), _EXPORT),
    rb"[\x03\x30\x83\x8b\xf5].[\x01-\x0c][\x01-\x1f].{8}\x00\x00": (phrase("a DBF table"), _SAVE),
    rb"\x30(?:\x80|\x82..|\x83...)\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x07|-----BEGIN (?:PKCS7|CMS|PGP)": (
        phrase("a signature, or a signed or encrypted file"),
        phrase("post the plain file that it signs or holds"),
    ),
}
#: By the start of its text.
_UNREAD_TEXTS = {
    r"\{1:[FAL][0-9]{2}|(?:[^\n]*\n){0,5}:20:.*?\n:25P?:": (
        phrase("a SWIFT MT940 statement or its like"),
        _ASK_THE_BANK,
    ),
    r"OFXHEADER|(?:<\?xml[^>]*>\s*)?<\??OFX\b": (phrase("an OFX statement"), _ASK_THE_BANK),
    r"!(?:Type:|Account\s)": (phrase("a QIF statement"), _ASK_THE_BANK),
    r"8=FIXT?\.[0-9]": (phrase("a log of FIX messages"), _EXPORT),
    r"(?:[\w-]+: [^\n]*\n){0,20}MIME-Version: 1": (
        phrase("a letter, or a web page saved as one file (MHTML)"),
        phrase("post its attachment, or save the page as HTML"),
    ),
}
#: By a part of a ZIP container, or a stream of a compound file.
_UNREAD_PARTS = {
    "word/document.xml": (phrase("a Word document (DOCX)"), _EXPORT),
    "WordDocument": (phrase("a Word document (DOC)"), _EXPORT),
    "ppt/presentation.xml": (phrase("a presentation"), _EXPORT),
    "__properties_version1.0": (phrase("an Outlook letter"), phrase("post its attachment")),
    "xl/workbook.bin": (phrase("a binary workbook (XLSB)"), _SAVE),
    "Index/Document.iwa": (phrase("a Numbers or Pages document"), _EXPORT),
    "EncryptedPackage": (phrase("a workbook locked by a password"), phrase("save it as .xlsx, with no password")),
}

_CHARSET = re.compile(
    rb"""(?:\A\s*<\?xml[^>]*encoding|<meta\s[^>]*charset)\s*=\s*["']?(windows-1251|cp1251|koi8-r|(?:cp|ibm)866)""", re.I
).search
_ROOT = re.compile(r"(?:\s++|<\?.*?\?>|<!--.*?-->)*+<(?:!doctype\s+)?(?:[\w.-]+:)?([\w.-]+)([^>]*)", re.I | re.S).match
_OF_A_PAGE = re.compile("html|head|meta|title|link|style|script|body|table|div|center|font|span|p|br?|h[1-6]", re.I)
_ISO_20022 = re.compile(r"urn:iso:std:iso:20022:tech:xsd:([a-z]{4}\.[0-9]{3})").search
_JSON = re.compile(r"""\{|\[\s*(?:[{\]]|\[\s*[\[{]|$)""").match
_TOML = re.compile(
    r"""(?:#[^\n]*+\s*+)*+(?:\[\[?(?!null|true|false)[a-z][\w.]*\]\]?[ \t]*(?:[#\r\n]|$)|(?!sep=)["\w.-]+[ \t]*=)""",
    re.I,
).match


def packed_format(start: bytes, name: str) -> str | None:
    """`zip`, `gz` or `xls`, by a file's first bytes. None for what may be text."""
    for magic, kind in _UNREAD_BYTES.items():
        if re.match(magic, start, re.S):
            raise _unread(name, *kind)
    return next((format for magic, format in _PACKED.items() if re.match(magic, start)), None)


def zipped_format(file: IO[bytes], name: str) -> tuple[str, int]:
    """`xlsx`, `ods` or a plain `zip`, and what it says that it unpacks to."""
    from feeledger.readers.archives import check_packing, opened_zip

    with opened_zip(file, name) as archive:
        members = archive.infolist()
    parts = {member.filename for member in members}
    refuse_by_parts(parts, name)
    format = "zip"
    if parts & {"[Content_Types].xml", "xl/workbook.xml"}:
        format = "xlsx"
    elif "META-INF/manifest.xml" in parts or parts >= {"mimetype", "content.xml"}:
        format = "ods"
    for member in members if format != "zip" else ():
        check_packing(member, name)
    return format, sum(member.file_size for member in members)


def refuse_by_parts(parts: set[str], name: str) -> None:
    for part, kind in _UNREAD_PARTS.items():
        if part in parts:
            raise _unread(name, *kind)


def declared_encoding(start: bytes) -> str | None:
    found = _CHARSET(start)
    return found[1].decode().lower().replace("windows-", "cp") if found else None


def text_format(head: str, name: str) -> str:
    if head.startswith("1CClientBankExchange"):
        return "1c"
    for mark, kind in _UNREAD_TEXTS.items():
        if re.match(mark, head[:4096], re.S):
            raise _unread(name, *kind)
    if head.startswith("<"):
        return markup_format(head, name)
    if _JSON(head):
        return "json"
    # A table's title may look like a line of TOML or of broken JSON, so here the name has a say.
    plain = name.lower().removesuffix(".gz")
    if plain.endswith((".csv", ".tsv")):
        return "csv"
    return "toml" if _TOML(head) or plain.endswith(".toml") else "json" if head.startswith("[") else "csv"


def markup_format(head: str, name: str) -> str:
    """`html`, `spreadsheetml`, a flat `ods`, or other `xml`."""
    root, attributes = found.groups() if (found := _ROOT(head)) else ("", "")
    if _OF_A_PAGE.fullmatch(root):
        return "html"
    if root == "Workbook":
        return "spreadsheetml"
    if root == "document" and "opendocument" in attributes:
        return "ods"
    if message := _ISO_20022(head):
        raise _unread(name, phrase("an ISO 20022 message, {kind}", kind=message[1]), _ASK_THE_BANK)
    if root == "xbrl":
        raise _unread(name, phrase("an XBRL report"), _EXPORT)
    return "xml"


def _unread(name: str, kind: Phrase, remedy: Phrase) -> InputError:
    return refusal(name, coded("unsupported_format", "is {kind}", kind=kind), remedy)
