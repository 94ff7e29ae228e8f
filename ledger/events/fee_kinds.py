"""The kinds of fee, in the order in which they settle within a day. Each is one record."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from ledger.phrases import Name, Phrase, named, phrase


@dataclass(frozen=True, kw_only=True)
class FeeKind:
    name: Name
    #: What a later formula calls it: as it was charged, and where nothing is on record.
    on_record: Phrase
    due: Phrase
    #: What senders' files call it, parted by `|`: in full, and in a column that is known to hold fees.
    senders_names: str
    senders_words: str


_KINDS = (
    FeeKind(
        name=named("entry", "entry fee"),
        on_record=phrase("Entry fee on record"),
        due=phrase("Entry fee due"),
        senders_names="entry fee|комиссия за вход|комиссия за ввод|входная комиссия|вознаграждение за вход"
        "|вознаграждение за ввод|плата за вход",
        senders_words="вход|за вход|за ввод|входная",
    ),
    FeeKind(
        name=named("management", "management fee"),
        on_record=phrase("Management fee on record"),
        due=phrase("Management fee due"),
        senders_names="management fee|комиссия за управление|вознаграждение за управление|плата за управление"
        "|базовое вознаграждение",
        senders_words="управление|за управление",
    ),
    FeeKind(
        name=named("trade", "trade fee"),
        on_record=phrase("Trade fee on record"),
        due=phrase("Trade fee due"),
        senders_names="trade fee|trading fee|комиссия за сделки|комиссия за сделку|вознаграждение за сделки"
        "|торговая комиссия",
        senders_words="trading|сделки|сделка|за сделки|за сделку|торговая",
    ),
    FeeKind(
        name=named("advisory", "advisory fee"),
        on_record=phrase("Advisory fee on record"),
        due=phrase("Advisory fee due"),
        senders_names="advisory fee|комиссия за консультирование|вознаграждение за консультирование"
        "|плата за консультирование|консультационное вознаграждение",
        senders_words="консультирование|за консультирование|консультации|за консультации|консультационное",
    ),
    FeeKind(
        name=named("exit", "exit fee"),
        on_record=phrase("Exit fee on record"),
        due=phrase("Exit fee due"),
        senders_names="exit fee|redemption fee|комиссия за выход|комиссия за вывод|комиссия за досрочный вывод"
        "|вознаграждение за выход|вознаграждение за вывод|вознаграждение за досрочный вывод|плата за выход",
        senders_words="redemption|выход|за выход|за вывод|за досрочный вывод",
    ),
    FeeKind(
        name=named("success", "success fee"),
        on_record=phrase("Success fee on record"),
        due=phrase("Success fee due"),
        senders_names="success fee|performance fee|комиссия за успех|вознаграждение за успех|плата за успех"
        "|премия за успех|вознаграждение за результат",
        senders_words="performance|успех|за успех|за результат",
    ),
)

FEE_KINDS = {kind.name[:]: kind for kind in _KINDS}
FEES = tuple(FEE_KINDS)

if TYPE_CHECKING:
    Fee = str
else:
    Fee = Literal[FEES]
