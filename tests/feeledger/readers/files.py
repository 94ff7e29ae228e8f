"""Making files, and reading them without a book."""

import io
from datetime import date
from itertools import zip_longest

import xlsxwriter

from feeledger.readers.context import ReadContext
from feeledger.readers.formats import Files
from feeledger.readers.options import ReadOptions
from feeledger.readers.sources import InputFile
from ledger.events.canonical import posted_form


def as_bytes(content):
    return content.encode() if isinstance(content, str) else content


def read_fully(content, name="file.csv", **options):
    """A file's events in their posted form, and its warnings. Raises `InputError`."""
    context, data = ReadContext(ReadOptions(**options)), as_bytes(content)
    items = list(Files([InputFile(name, len(data), io.BytesIO(data))], context, None).events())
    context.problems.raise_if_any()
    warnings = (*context.notices.lines(), *(str(problem) for problem, _ in context.doubts))
    return [posted_form(event) for event, _ in items], "\n".join(warnings)


def read(content, name="file.csv", **options):
    """The same events without their ids."""
    return [{k: v for k, v in event.items() if k != "id"} for event in read_fully(content, name, **options)[0]]


def column(field, content, **options):
    return [event.get(field) for event in read(content, **options)]


def sums(content, **options):
    """Each event's amount, with its currency unless that is the book's."""
    return [f"{event['amount']} {event.get('currency', '')}".strip() for event in read(content, **options)]


def lines(content, **options):
    names = ("type", "date", "account", "amount", "currency", "fee")
    return sorted(" ".join(event[name] for name in names if name in event) for event in read(content, **options))


def workbook(*sheets, change=None, names=()):
    """Each sheet is a list of rows. A cell is a value, or a value and its number format."""
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True, "strings_to_formulas": False}) as book:
        for rows, name in zip_longest(sheets, names):
            sheet = book.add_worksheet(name)
            for row, cells in enumerate(rows):
                for index, cell in enumerate(cells):
                    usual = "dd.mm.yyyy" if isinstance(cell, date) else "General"
                    value, pattern = cell if isinstance(cell, tuple) else (cell, usual)
                    sheet.write(row, index, value, book.add_format({"num_format": pattern}))
        if change:
            change(book, sheet)
    return stream.getvalue()


OWN, OTHER, OUTSIDE = "40701810000000000001", "40701810000000000002", "40817810000000000009"


def payment(amount, purpose, day="03.02.2025", number=1, own=OWN, party=OUTSIDE):
    """A 1C document. A negative amount leaves the account."""
    out = str(amount).startswith("-")
    payer, payee = (own, party) if out else (party, own)
    return (
        f"СекцияДокумент=Платежное поручение\nНомер={number}\nДата={day}\nСумма={str(amount).lstrip('-')}\n"
        f"ПлательщикСчет={payer}\nПолучательСчет={payee}\n{'ДатаСписано' if out else 'ДатаПоступило'}={day}\n"
        f"НазначениеПлатежа={purpose}\nКонецДокумента\n"
    )


def balances(received, paid, closing, opening=0, own=OWN):
    return (
        f"СекцияРасчСчет\nДатаНачала=01.01.2025\nДатаКонца=31.12.2025\nРасчСчет={own}\nНачальныйОстаток={opening}\n"
        f"ВсегоПоступило={received}\nВсегоСписано={paid}\nКонечныйОстаток={closing}\nКонецРасчСчет\n"
    )


def statement(*sections, own=OWN):
    head = f"1CClientBankExchange\nВерсияФормата=1.03\nКодировка=Windows\nРасчСчет={own}\n"
    return head + "".join(sections) + "КонецФайла\n"


DAILY_RATES = """<?xml version="1.0" encoding="windows-1251"?>
<ValCurs Date="15.02.2025" name="Foreign Currency Market">
<Valute ID="R01235"><CharCode>USD</CharCode><Nominal>1</Nominal><Name>Доллар США</Name><Value>90,125</Value></Valute>
<Valute ID="R01820"><CharCode>JPY</CharCode><Nominal>100</Nominal><Name>Иен</Name><Value>59,5000</Value></Valute>
</ValCurs>"""

CALENDAR = """<calendar year="2030" lang="ru">
<holidays><holiday id="1" title="Новый год"/><holiday id="2" title="Нерабочий день (Указ Президента)"/></holidays>
<days><day d="01.01" t="1" h="1"/><day d="01.05" t="1" h="1"/><day d="03.07" t="2"/>
<day d="04.27" t="3"/><day d="11.02" t="2"/><day d="06.03" t="1" h="2"/></days></calendar>"""
