"""Empty workbooks to fill in. Their titles and words are those that the readers know, so each posts with no options."""

from collections.abc import Sequence
from typing import IO, Literal, NamedTuple

import xlsxwriter

from ledger.events import FEE_KINDS
from ledger.phrases import Phrase, phrase
from projections.locale import Language

_LAST_ROW = 1_048_575
_NOTES_WIDTH, _LINE_HEIGHT, _LINE_LENGTH = 560, 20, 70


class Words(NamedTuple):
    """Not phrases, since a reworded translation would no longer be read."""

    en: str
    ru: str

    def said(self, language: Language) -> str:
        return self.ru if language.code == "ru" else self.en


class Column(NamedTuple):
    title: Words
    note: Phrase
    kind: Literal["text", "date", "number"] = "text"
    choices: Sequence[Words] = ()


class Template(NamedTuple):
    title: Phrase
    columns: Sequence[Column]


_YES_OR_NO = Words("yes", "да"), Words("no", "нет")
_FEES = [
    Words(fee, next((word for word in kind.senders_words.split("|") if word.startswith("за ")), fee))
    for fee, kind in FEE_KINDS.items()
]
_ACCOUNT = Column(Words("Account", "Счёт"), phrase("The account's code, exactly as the book has it."))
_CURRENCY = Column(Words("Currency", "Валюта"), phrase("A code such as USD. If it is empty, the book's currency."))
_NOTE = Column(Words("Note", "Примечание"), phrase("Optional: any text."))
_DEBT = Column(
    Words("Debt", "Долг"), phrase("Optional: earlier fees that are still owed, and so are in the value."), "number"
)
_AFTER_FEES = Column(
    Words("After fees", "После комиссий"),
    phrase("Yes, if that day's own fees are already out of the value."),
    choices=_YES_OR_NO,
)


def _date(note: Phrase, en: str = "Date", ru: str = "Дата") -> Column:
    return Column(Words(en, ru), note, "date")


def _number(en: str, ru: str, note: Phrase) -> Column:
    return Column(Words(en, ru), note, "number")


def _type(*choices: Words) -> Column:
    return Column(Words("Type", "Операция"), phrase("Choose it from the list, in every row."), choices=choices)


TEMPLATES = {
    "valuations": Template(
        phrase("Valuations"),
        [
            _date(phrase("The day at whose end the account had this value.")),
            _ACCOUNT,
            _number("Valuation", "Оценка", phrase("The whole account, after that day's deposits and withdrawals.")),
            _CURRENCY,
            _DEBT,
            _AFTER_FEES,
            _NOTE,
        ],
    ),
    "flows": Template(
        phrase("Deposits, withdrawals and tax"),
        [
            _date(phrase("The day on which the money moved.")),
            _ACCOUNT,
            _type(
                Words("Deposit", "Ввод"),
                Words("Deposit in kind", "Ввод ЦБ"),
                Words("Withdrawal", "Вывод"),
                Words("Income tax", "НДФЛ"),
                Words("Annual tax", "НДФЛ за год"),
                Words("Tax refund", "Возврат НДФЛ"),
            ),
            _number("Amount", "Сумма", phrase("Above 0, with no sign.")),
            _CURRENCY,
            _NOTE,
        ],
    ),
    "opening-positions": Template(
        phrase("Opening positions"),
        [
            _ACCOUNT._replace(note=phrase("The code that the account will have in the book.")),
            Column(Words("Client", "Клиент"), phrase("Optional: the client's code or name.")),
            Column(Words("Tariff", "Тариф"), phrase("Its name in the book. It needs terms from the opening on.")),
            Column(Words("Strategy", "Стратегия"), phrase("Optional: any text.")),
            _CURRENCY,
            _date(phrase("The contract's date."), "Opened", "Дата договора"),
            _date(phrase("The last day that was billed elsewhere."), "Takeover date", "Дата приёма"),
            _number("Value", "Стоимость", phrase("The account's value at the end of that day.")),
            _AFTER_FEES,
            _DEBT,
            _number("High-water mark", "Уровень дохода", phrase("On that day, if the tariff has a mark.")),
            _number(
                "Invested sum", "Сумма инвестирования", phrase("Deposits less withdrawals, if the tariff uses that.")
            ),
            _number("Profit so far", "Финансовый результат", phrase("Only for the high-water mark method.")),
            _date(
                phrase("Only the high-water mark method needs it: that of the last working day but one."),
                "Previous date",
                "Дата предыдущей стоимости",
            ),
            _number("Previous value", "Предыдущая стоимость", phrase("The account's value at the end of that day.")),
        ],
    ),
    "charges": Template(
        phrase("Fees that were charged"),
        [
            _date(phrase("The day on which the money moved.")),
            _ACCOUNT,
            _type(Words("Fee charge", "Удержание вознаграждения"), Words("Fee refund", "Возврат вознаграждения")),
            Column(Words("Fee", "Вид вознаграждения"), phrase("Choose it from the list, in every row."), choices=_FEES),
            _number("Amount", "Сумма", phrase("In the book's currency, with any VAT, and with no sign.")),
            _date(phrase("Optional: the settlement date that it is for."), "Period end", "Конец периода"),
            _NOTE,
        ],
    ),
    "rates": Template(
        phrase("Exchange rates"),
        [
            _date(phrase("The day from which the rate holds.")),
            _CURRENCY._replace(note=phrase("A code such as USD.")),
            _number("Rate", "Курс", phrase("What one unit is worth in the book's currency.")),
        ],
    ),
    "index-values": Template(
        phrase("Index values"),
        [
            _date(phrase("The day at whose end the index had this level.")),
            Column(Words("Index", "Индекс"), phrase("Its name, exactly as the tariff has it.")),
            _number("Value", "Значение", phrase("The index's level.")),
        ],
    ),
}


def write_template(stream: IO[bytes], name: str, language: Language) -> None:
    """The notes are in no cell, where they would be read as rows."""
    title, columns = TEMPLATES[name]
    # A format with decimals would have a longer figure taken as it is shown.
    patterns = {"text": "@", "date": "dd.mm.yyyy" if language.code == "ru" else "yyyy-mm-dd", "number": "General"}
    with xlsxwriter.Workbook(stream) as workbook:
        sheet, bold = workbook.add_worksheet(language.say(title)[:31]), workbook.add_format({"bold": True, "bottom": 1})
        sheet.freeze_panes(1, 0)
        notes = []
        for index, column in enumerate(columns):
            heading, note = column.title.said(language), language.say(column.note)
            choices = [each.said(language) for each in column.choices]
            width = 3 + max(12, *map(len, (heading, *choices)))
            sheet.set_column(index, index, width, workbook.add_format({"num_format": patterns[column.kind]}))
            sheet.write_string(0, index, heading, bold)
            sheet.write_comment(0, index, note, {"x_scale": 2})
            if choices:
                sheet.data_validation(1, index, _LAST_ROW, index, {"validate": "list", "source": choices})
            notes.append(f"{heading} — {note}")
        height = _LINE_HEIGHT * (2 + sum(1 + len(line) // _LINE_LENGTH for line in notes))
        sheet.insert_textbox(1, len(columns) + 1, "\n".join(notes), {"width": _NOTES_WIDTH, "height": height})
