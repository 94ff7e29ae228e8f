"""Making archives, and workbooks of the kinds that are not XLSX."""

import io
import struct
import zipfile

HEADER = ("date", "account", "type", "amount")


def deposits(*amounts, day="2025-03-03"):
    return "date;account;type;amount\n" + "".join(f"{day};A;deposit;{amount}\n" for amount in amounts)


def zipped(files, method=zipfile.ZIP_DEFLATED):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def page_row(*cells):
    return "<tr>" + "".join(cell if cell.startswith("<td") else f"<td>{cell}</td>" for cell in cells) + "</tr>"


def page(*rows):
    return f"<html><body><table>{page_row(*HEADER)}{''.join(rows)}</table></body></html>"


def ods_row(*cells, repeat=1):
    texts = (each if each.startswith("<") else f"<t:table-cell><x:p>{each}</x:p></t:table-cell>" for each in cells)
    return f'<t:table-row t:number-rows-repeated="{repeat}">{"".join(texts)}</t:table-row>'


def flat_ods(*rows):
    spaces = {"o": "office", "t": "table", "x": "text"}
    declared = " ".join(f'xmlns:{k}="urn:oasis:names:tc:opendocument:xmlns:{v}:1.0"' for k, v in spaces.items())
    table = f'<t:table t:name="S">{ods_row(*HEADER)}{"".join(rows)}</t:table>'
    return f"<o:document {declared}><o:body><o:spreadsheet>{table}</o:spreadsheet></o:body></o:document>"


def ods(*rows):
    return zipped({"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": flat_ods(*rows)})


def xml_row(*cells):
    texts = (each if each.startswith("<") else f'<Cell><Data ss:Type="String">{each}</Data></Cell>' for each in cells)
    return f"<Row>{''.join(texts)}</Row>"


def spreadsheetml(*rows, styles=""):
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    return (
        f'<?xml version="1.0"?><?mso-application progid="Excel.Sheet"?><Workbook xmlns="{space}" xmlns:ss="{space}">'
        f'<Styles>{styles}</Styles><Worksheet ss:Name="S"><Table>{xml_row(*HEADER)}{"".join(rows)}</Table></Worksheet></Workbook>'
    )


def record(kind, data=b""):
    return struct.pack("<HH", kind, len(data)) + data


def label(row, column, text):
    return record(0x204, struct.pack("<HHHHB", row, column, 0, len(text), 1) + text.encode("utf-16-le"))


def xls(*records, settings=b""):
    """The records of a workbook whose one sheet has the header, and all of a deposit but its amount."""

    def begin(kind):
        return record(0x809, struct.pack("<HHHHII", 0x600, kind, 0, 1997, 0, 0))

    rows = enumerate((HEADER, ("2025-03-03", "A", "deposit")))
    cells = b"".join(label(row, column, text) for row, texts in rows for column, text in enumerate(texts))
    head = begin(5) + record(0x42, struct.pack("<H", 1200)) + record(0xE0, bytes(20)) + settings
    head += record(0x85, struct.pack("<IBBBB", len(head) + 13 + 4, 0, 0, 1, 0) + b"S") + record(0x0A)
    return head + begin(0x10) + cells + b"".join(records) + record(0x0A)


def compound(content, stream="Workbook", looped=False):
    """A compound file of one stream: its table of sectors, its directory, and then the stream."""

    def entry(name, kind, child, start, size):
        title = (name + "\0").encode("utf-16-le")
        return struct.pack("<64sHBBiii36xiQ", title, len(title), kind, 1, -1, -1, child, start, size)

    content = content.ljust(4096, b"\0")
    table = [-3, -2, *range(3, 10), 2 if looped else -2]
    head = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + struct.pack(
        "<16x5H6x9i", 62, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, -2, 0, -2, 0
    )
    directory = entry("Root Entry", 5, 1, -2, 0) + entry(stream, 2, -1, 2, 2**31 if looped else len(content))
    sectors = (head + bytes(4), struct.pack("<10i", *table))
    return b"".join(each.ljust(512, b"\xff") for each in sectors) + directory.ljust(512, b"\0") + content
