"""The words that senders use for the ledger's fields, event types, fees and flags, in English and Russian."""

import re
import unicodedata
from functools import lru_cache

from ledger.events import EVENT_TYPES, FEE_KINDS, FEES, Transfer
from ledger.events.forms import FIRST_FORMAT, fields_of_format, forms_of

_GAPS = re.compile(r"[\s_\-–—.,:;/()\[\]\"'«»*?]+")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\xad"))


@lru_cache(maxsize=4096)
def word(text: str) -> str:
    """A word as it is compared: without case, ё, punctuation or stray spaces."""
    plain = unicodedata.normalize("NFC", text).translate(_INVISIBLE).casefold().replace("ё", "е")
    return _GAPS.sub(" ", plain).strip()


def _index(synonyms: dict[str, str]) -> dict[str, str]:
    return {word(each): name for name, words in synonyms.items() for each in (name, *words.split("|")) if each}


EVENT_FIELDS = tuple(dict.fromkeys(name for model in EVENT_TYPES.values() for name in model.model_fields))
#: Senders had columns of these names before they were fields, and those files must keep their reading.
LATER_FIELDS = frozenset(EVENT_FIELDS).difference(fields_of_format(FIRST_FORMAT))
LATER_TYPES = frozenset(kind for kind, model in EVENT_TYPES.items() if forms_of(model)[0].format > FIRST_FORMAT)
#: Columns that are no field of an event, but go into one.
WORKING_FIELDS = ("nominal", "inflow", "outflow")
ROW_NUMBERS = frozenset(map(word, ("№", "#", "№ п/п", "N п/п", "п/п", "№ пп", "№ строки", "row", "row number")))
NET_ASSET_VALUE = frozenset(map(word, ("nav", "net asset value", "сча", "стоимость чистых активов")))

FIELDS = dict.fromkeys(NET_ASSET_VALUE, "amount") | _index(
    dict.fromkeys(EVENT_FIELDS, "")
    | {
        "type": "event|event type|operation|operation type|transaction type|тип|операция|тип операции|вид операции"
        "|событие|тип события|вид",
        "id": "event id|transaction id|operation id|ид|идентификатор|ид операции|id операции|идентификатор операции"
        "|номер операции|№ операции",
        "date": "day|data|operation date|transaction date|valuation date|trade date|дата|день|дата операции"
        "|дата оценки|дата сделки|дата события|дата и время|дата курса",
        "note": "notes|comment|comments|description|memo|примечание|примечания|комментарий|описание|заметка"
        "|назначение|назначение платежа",
        "account": "account code|account id|account number|account no|contract|счёт|договор|номер счёта|№ счёта"
        "|код счёта|номер договора|№ договора|лицевой счёт|счёт клиента",
        "amount": "sum|value|сумма|сумма операции|сумма сделки|стоимость|стоимость активов|стоимость портфеля|оценка",
        "currency": "ccy|currency code|cdx|валюта|код валюты|валюта операции|валюта счёта|букв. код",
        "portfolio": "from portfolio|портфель|субсчёт|из портфеля",
        "to": "to portfolio|в портфель|куда|портфель-получатель",
        "client": "customer|клиент|учредитель управления",
        "tariff": "тариф|тарифный план",
        "strategy": "стратегия",
        "terms": "условия|условия тарифа",
        "holidays": "праздники|выходные|нерабочие дни",
        "workdays": "рабочие дни|рабочие выходные",
        "rate": "fx rate|exchange rate|curs|курс|курс цб|курс валюты",
        "reverses": "reversed id|отменяет|сторнирует|отменяемое событие|отменяемая операция",
        "reason": "причина",
        "in_kind": "бумагами|ценными бумагами|в натуре|неденежный",
        "on_notice": "по уведомлению",
        "annual": "годовой|за год|по итогам года",
        "repo": "репо",
        "debt": "долг|задолженность",
        "reserved": "reserve|резерв|зарезервировано",
        "after_fees": "после комиссий|после вознаграждения|за вычетом комиссий|за вычетом вознаграждения",
        "settle": "с расчётом|рассчитать|расчёт",
        "notified_on": "notice date|дата уведомления|уведомлён",
        "fee": "fee type|комиссия|вид комиссии|тип комиссии|вознаграждение|вид вознаграждения|тип вознаграждения",
        "period_end": "конец периода|окончание периода|дата окончания периода|период по",
        "correction": "доначисление|корректировка",
        "interest": "проценты|сумма процентов",
        "time_zone": "timezone|часовой пояс",
        "strict": "строгий режим",
        "firm": "организация|управляющая компания",
        "details": "firm's details|реквизиты",
        "index": "benchmark|индекс|бенчмарк",
        "value": "значение|значение индекса",
        "hwm": "high-water mark|high watermark|высшая отметка|достигнутый максимум|уровень дохода",
        "inv": "invested|invested sum|инвестированная сумма|сумма инвестиций|сумма инвестирования",
        "pnl": "p&l|profit so far|финансовый результат|накопленный финансовый результат",
        "key": "ключ",
        "balances": "остатки",
        "nominal": "units|номинал|единиц",
        "inflow": "money in|приход|поступление|зачисление|ввод",
        "outflow": "money out|расход|списание|вывод",
    }
)
FIELDS["value"] = "amount"  # As it is in most tables, and was before any event had such a field.

#: Titles that `--ignore '*'` once left out. It still does, in a table that is whole without them.
NEWER_TITLES = _index(
    {
        "type": "описание операции|наименование операции|содержание операции|тип транзакции|тип движения|вид движения",
        "date": "дата проводки|дата платежа|дата движения|дата списания|дата зачисления|дата удержания|дата начисления"
        "|на дату|отчётная дата|дата отчёта|дата начала действия|действует с|payment date|posting date"
        "|as of|effective from",
        "account": "договор ду|номер договора ду|№ договора ду|договор №|счёт №|код договора|contract no"
        "|contract number",
        "amount": "сумма платежа|сумма в валюте операции|сумма в валюте счёта|сумма комиссии|сумма вознаграждения"
        "|рыночная стоимость|оценочная стоимость|чистые активы|market value|portfolio value|net assets|aum",
        "currency": "валюта платежа|валюта суммы|валюта расчётов|валюта оценки|ед. изм.|единица измерения",
        "inflow": "сумма зачисления|сумма поступления|сумма прихода|сумма ввода|зачислено|поступило|зачисления"
        "|поступления|вводы|пополнение|пополнения|deposit|deposits|paid in",
        "outflow": "сумма списания|сумма расхода|сумма вывода|списано|списания|выводы|изъятие|withdrawal|withdrawals"
        "|paid out",
        "client": "фио|ф.и.о.|фио клиента|наименование клиента|имя клиента|client name",
        "opened": "дата договора|дата заключения договора|дата открытия|дата открытия счёта|contract date|opening date",
        "period_end": "период|месяц|квартал|за период|отчётный период|расчётный период|период начисления|period|month"
        "|quarter|billing period",
        "after_fees": "после вознаграждений",
        "holidays": "нерабочие будни",
    }
)
#: The terms that a table of tariffs may have under other titles than their own names.
TERM_TITLES = _index(
    {
        "method": "метод|методика|метод расчёта|схема",
        "hurdle": "hurdle rate|эталонная ставка|пороговая доходность|порог|барьер|барьерная ставка"
        "|барьерная доходность",
        "minimum_return": "минимальная доходность",
        "vat": "ндс",
        "success.benchmark": "benchmark|бенчмарк",
    }
)

_TAKEN_OVER_ON = (
    "takeover date|taken over|taken over on|дата приёма|дата приёма счёта|дата остатков|дата входящих остатков"
)
#: The titles that a table whose rows are all of one type has, beside the usual ones or in their place.
TITLES_OF = {
    "index_value": _index(
        {"date": "tradedate|дата торгов", "value": "amount|close|price|level|цена|закрытие|цена закрытия"}
    ),
    "takeover": _index(
        {
            "date": _TAKEN_OVER_ON,
            "opened": "opened on|opening date|contract date|открыт|дата открытия|дата открытия счёта|дата договора",
            "earlier_value": "previous value|предыдущая стоимость|предыдущая оценка",
            "earlier_date": "previous date|дата предыдущей стоимости|дата предыдущей оценки",
        }
    ),
}
TAKEOVER_DATES = frozenset(map(word, _TAKEN_OVER_ON.split("|")))


_FEE_NAMES = {fee: kind.senders_names for fee, kind in FEE_KINDS.items()}
FEE_WORDS = _index(_FEE_NAMES) | _index({fee: kind.senders_words for fee, kind in FEE_KINDS.items()})


def _moving(verbs: str, where: str) -> str:
    things = ("", "средств", "денежных средств", "дс", "д/с", "денег")
    return "|".join(f"{verb} {thing} {end}" for verb in verbs.split("|") for thing in things for end in ("", where))


_TYPES = _index(
    {
        "deposit": _moving("зачисление|поступление|приход|ввод|внесение|пополнение", "на счёт")
        + "|вводы|пополнения|зачисления|поступления|взносы|deposits|contributions",
        "withdrawal": _moving("списание|вывод|изъятие|снятие", "со счёта") + "|выводы|изъятия|списания|withdrawals",
        "valuation": "|".join(NET_ASSET_VALUE) + "|оценки|стоимость портфеля|valuations",
        "tax_payment": "списание ндфл|списание налога|налог на доходы физических лиц",
        "fee_charge": "fees|комиссии|вознаграждения",
        "portfolio_link": "присоединение портфеля",
        "portfolio_unlink": "отсоединение портфеля",
        "fee_waiver": "waiver of a fee",
        "period_close": "close of a period",
    }
) | _index(
    dict.fromkeys(EVENT_TYPES, "")
    | {
        "tariff_terms": "tariff|тариф|условия тарифа",
        "calendar": "календарь|производственный календарь",
        "fx_rate": "rate|exchange rate|курс|курс валюты",
        "book_settings": "settings|настройки|настройки книги",
        "index_value": "index|индекс|значение индекса",
        "takeover": "opening position|входящие остатки|приём счёта",
        "fee_waiver": "waiver|отказ от вознаграждения|отказ от комиссии",
        "review": "принятие замечания",
        "market_move": "движение рынка",
        "period_close": "закрытие периода",
        "reversal": "сторно|отмена|сторнирование",
        "account_opening": "opening|открытие|открытие счёта|заключение договора",
        "deposit": "contribution|ввод|пополнение|взнос|внесение|ввод средств|ввод дс|ввод денежных средств"
        "|ввод активов|пополнение счёта",
        "withdrawal_request": "заявка на вывод|заявление на вывод|поручение на вывод|распоряжение на вывод",
        "withdrawal": "вывод|изъятие|снятие|вывод средств|вывод дс|вывод денежных средств|вывод активов",
        "transfer": "перевод|перевод между портфелями",
        "tax_payment": "tax|income tax|ндфл|налог|удержание ндфл|уплата ндфл|удержание налога|уплата налога",
        "tax_refund": "возврат ндфл|возврат налога",
        "trade": "buy|sell|purchase|sale|сделка|покупка|продажа",
        "valuation": "оценка|оценка активов|оценка портфеля|стоимость активов",
        "tariff_change": "смена тарифа|изменение тарифа",
        "strategy_switch": "смена стратегии|изменение стратегии",
        "currency_change": "смена валюты|изменение валюты",
        "portfolio_link": "привязка портфеля|подключение портфеля",
        "portfolio_unlink": "отвязка портфеля|отключение портфеля",
        "interim_settlement": "промежуточный расчёт|досрочный расчёт",
        "termination_notice": "уведомление о расторжении|уведомление о прекращении|расторжение",
        "account_closing": "closing|закрытие|закрытие счёта",
        "fee_charge": "fee|комиссия|вознаграждение|списание комиссии|удержание комиссии|списание вознаграждения"
        "|удержание вознаграждения",
        "fee_refund": "возврат комиссии|возврат вознаграждения",
    }
)

_CORRECTIONS = ("доначисление", "доначисление комиссии", "доначисление вознаграждения")

#: The manager's pay, which is for management unless the row names another fee.
_OF_THE_MANAGER = (
    "вознаграждение управляющего|вознаграждение доверительного управляющего|вознаграждение ук|комиссия управляющего"
)


class Presumed(str):
    """A value that a word only suggests."""


#: A word in the type column, and every field that it gives.
TYPE_WORDS: dict[str, dict[str, object]] = {
    **{word(name): {"type": "fee_charge", "fee": fee} for fee in FEES for name in _FEE_NAMES[fee].split("|")},
    **{name: {"type": "deposit", "in_kind": True} for name in ("ввод цб", "ввод ценных бумаг", "deposit in kind")},
    **{name: {"type": "trade", "repo": True} for name in ("репо", "сделка репо", "repo")},
    **{name: {"type": "tax_payment", "annual": True} for name in ("ндфл за год", "годовой ндфл", "annual tax")},
    **{name: {"type": "fee_charge", "correction": True} for name in _CORRECTIONS},
    **{name: {"type": "fee_charge", "fee": Presumed("management")} for name in _OF_THE_MANAGER.split("|")},
    **{name: {"type": kind} for name, kind in _TYPES.items()},
}

FLAGS = dict.fromkeys(("true", "yes", "y", "t", "1", "да", "д", "истина"), True) | dict.fromkeys(
    ("false", "no", "n", "f", "0", "нет", "н", "ложь"), False
)
MAIN_PORTFOLIO = frozenset(("main", "основной"))

_SIGNS = {kind: getattr(model, "sign", 0) for kind, model in EVENT_TYPES.items() if model is not Transfer}
INFLOWS = frozenset(kind for kind, sign in _SIGNS.items() if sign > 0)
OUTFLOWS = frozenset(kind for kind, sign in _SIGNS.items() if sign < 0)
FIELDS_OF = {kind: frozenset(model.model_fields) for kind, model in EVENT_TYPES.items()}
