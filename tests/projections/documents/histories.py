"""Small histories of account A, one for each thing that a document must get right."""

from datetime import date, timedelta

from tests.story import charge, event, funded, rate, tariff, valued

TIERS = [{"up_to": 10, "rate": 10}, {"up_to": 25, "rate": 20}, {"rate": 30}]
HOSTILE = ["<script>alert(1)</script>", "=1+1", "<r><t>x</t></r>", "{=1+1}", "{day}"]


def days(first, last, step):
    start = date.fromisoformat(first)
    return [str(start + timedelta(n)) for n in range(0, (date.fromisoformat(last) - start).days + 1, step)]


def rates():
    return [
        rate(day, f"{88 + n % 7}.{1000 + 37 * n}", id=f"usd/{day}")
        for n, day in enumerate(days("2023-12-20", "2025-01-10", 10))
    ]


def growing(start, by, **fields):
    weeks = enumerate(days("2024-01-12", "2024-12-31", 7))
    return [valued(day, f"{start + by * n + by * (n % 5)}.37", id=f"value/{day}", **fields) for n, day in weeks]


def hurdle(currency="RUB"):
    terms = {"entry_fee": 1, "management_fee": "1.5", "trade_fee": "0.05", "success_fee": 20, "hurdle": 8}
    return [
        tariff("hurdle", id="terms", **terms),
        *rates(),
        *funded("2024-01-10", currency=currency),
        *growing(1_000_000, 9_000, currency=currency, debt=150, reserved=2_000),
        event("deposit", "2024-05-14", id="deposit", amount=50_000),
        event("trade", "2024-03-05", amount="12345.67", currency="USD"),
        event("tax_payment", "2024-08-06", amount=3_000),
        event("interim_settlement", "2024-10-15"),
        charge("management", "2024-04-02", "3000.00", id="charge"),
    ]


def mark():
    """A restart into dollars in July, with a linked portfolio from October."""
    return [
        tariff("high_water_mark", id="terms", success_fee=20, advisory_fee="1.2"),
        *rates(),
        *funded("2024-01-10"),
        *growing(1_000_000, 9_000),
        event("deposit", "2024-02-17", id="deposit", amount=50_000),
        event("withdrawal", "2024-08-20", amount=10_000),
        event("currency_change", "2024-06-14", currency="USD"),
        event("deposit", "2024-09-02", amount=1_000, currency="USD", portfolio="global"),
        event("portfolio_link", "2024-10-08", portfolio="global"),
    ]


def tiered():
    return [
        tariff("tiered", id="terms", management_fee=2, tiers=TIERS),
        tariff("tiered", date="2024-08-15", management_fee=1, tiers=[{"up_to": 12, "rate": 15}, {"rate": 25}]),
        *funded("2024-01-10"),
        *growing(1_000_000, 9_000),
        event("deposit", "2024-05-14", id="deposit", amount=50_000),
    ]


def busy():
    """More trades in a day, and more flows in a period, than one formula could name."""
    return [
        tariff("hurdle", entry_fee=1, management_fee=1, trade_fee="0.05", success_fee=20, hurdle=8),
        *funded("2024-01-10"),
        valued("2024-12-31", 2_000_000),
        event("deposit", "2024-01-12", id="first", amount=7),
        *(event("trade", "2024-03-05", amount=f"{1_000 + 10 * n}") for n in range(400)),
        *(event("deposit", day, amount="100.01") for day in days("2024-01-11", "2024-12-30", 3)),
    ]


def blocked():
    """Dollars arrive in May, and the book has no rate for them."""
    return [
        tariff("hurdle", management_fee=1),
        *funded("2024-01-10"),
        valued("2024-03-29", 1_000_000),
        event("deposit", "2024-05-14", amount=100, currency="USD"),
    ]


def hostile(text):
    return [
        tariff("hurdle", name=text, management_fee=1, success_fee=10),
        *funded("2024-01-10", account=text, tariff=text, client=text, strategy=text),
        event("deposit", "2024-02-01", text, id=text, amount=5, portfolio=text, note=text),
        valued("2024-03-01", 7, text, portfolio=text, note=text),
    ]


BANDS = [{"up_to": 500_000, "rate": 2}, {"up_to": 1_200_000, "rate": "1.5"}, {"rate": 1}]
#: Between them, every value of every term of `standard`.
STANDARD = {
    "trust": {
        "vat": 22,
        "entry": {"bands": BANDS, "minimum": 2_000},
        "management": {"bands": BANDS, "fixed": 240},
        "exit": {"steps": [{"months": 6, "rate": 2}, {"months": 24, "rate": 1}], "age_of": "deposit"},
        "success": {"rate": 20, "hurdle": 4, "catch_up": 50, "on_withdrawal": "scale", "hurdle_on": "mark"},
    },
    "mandate": {
        "invoiced": True,
        "entry": {"bands": BANDS, "cliff": True},
        "management": {"bands": BANDS, "cliff": True, "base": "mean", "prorate_flows": True, "day_count": "period"},
        "exit": {"steps": [{"days": 400, "rate": "0.5"}]},
        "success": {"rate": 15, "benchmark": "World 100", "relative": True, "cap": 9, "every": "quarter"},
    },
    "fund": {
        "entry": {"rate": 1},
        "management": {"rate": 2, "base": "invested", "every": "month", "minimum": 20_500, "day_count": "360"},
        "success": {"rate": 20, "hurdle": 6, "catch_up": "soft", "gross": True, "mark": "before_fee"}
        | {"every": "quarter", "anchor": "opening", "loss_periods": 2, "day_count": "365"},
    },
    "from_the_start": {
        "management": {"rate": 1, "base": "start", "anchor": "opening"},
        "success": {"rate": 10, "hurdle": 5, "carry_hurdle": True, "every": "month", "on_withdrawal": "settle"},
    },
    "at_the_end": {
        "management": {"rate": 1, "base": "end", "every": "year"},
        "success": {"rate": 10, "loss_periods": 0},
    },
}


def standard(kind, currency="RUB", books="RUB"):
    """A gain, a fall with a withdrawal in it, and a recovery."""
    ends = days("2024-01-31", "2024-12-31", 30)
    values = [1_040, 1_090, 1_130, 1_020, 1_010, 960, 990, 850, 930, 1_050, 1_190, 1_300]
    levels = enumerate(days("2024-01-09", "2024-12-31", 12))
    return [
        tariff("standard", id="terms", **STANDARD[kind]),
        *(rates() if currency != books else []),
        *(
            event("index_value", day, None, id=f"index/{day}", index="World 100", value=900 + n * 7 % 40)
            for n, day in levels
        ),
        *funded("2024-01-10", currency=currency),
        *(
            valued(day, f"{value}000.37", id=f"value/{day}", currency=currency)
            for day, value in zip(ends, values, strict=True)
        ),
        valued("2024-12-31", 1_320_000, id="closing", currency=currency),
        event("deposit", "2024-05-14", id="deposit", amount=50_000, currency=currency),
        event("withdrawal", "2024-08-20", id="withdrawal", amount=120_000, currency=currency),
        event("tax_payment", "2024-08-20", amount=3_000, currency=books),
        charge("management", "2024-12-31", "3000.00", id="charge"),
    ]


def level_quarter(account="A"):
    """On a management fee of 3.66%, it owes 100 a day for 91 days."""
    values = [valued(day, 1_000_000, account) for day in days("2024-01-07", "2024-03-31", 7)]
    return [*funded("2024-01-01", account=account), *values]


def waived():
    """A part of the first quarter's success fee is waived, and so never caught up; so is a whole management fee."""
    waivers = [("part", "success", "2024-03-31", 1_000), ("whole", "management", "2024-06-30", None)]
    return tiered() + [
        event("fee_waiver", "2025-01-15", id=id, fee=fee, period_end=end, amount=amount, reason="goodwill")
        for id, fee, end, amount in waivers
    ]


#: The wordiest terms of each method.
YEARS = {
    "hurdle": {"entry_fee": 1, "management_fee": "1.5", "trade_fee": "0.05", "success_fee": 20, "hurdle": 8},
    "high_water_mark": {"success_fee": 20, "advisory_fee": "1.2"},
    "tiered": {"management_fee": 2, "tiers": TIERS},
    "standard": STANDARD["trust"]
    | {block: STANDARD["trust"][block] | {"every": "month"} for block in ("management", "success")},
}


def a_full_year(method):
    """Weekly values, trades twice a week, a flow each month and a tax, under a firm's heading."""
    firm = {
        "firm": "ООО «УК Пример»",
        "details": "ИНН 7700000000 · Москва, Примерная ул., 1 · минимальный взнос 1 млн ₽",
    }
    flows = [
        event(("deposit", "withdrawal")[month % 2], f"2024-{month:02}-16", amount=200_000 + 1_000 * month)
        for month in range(1, 13)
    ]
    return [
        event("book_settings", "2020-01-01", None, **firm),
        tariff(method, **YEARS[method]),
        *funded("2024-01-10", 25_000_000, client="Иванов И. И.", strategy="Сбалансированная"),
        *growing(25_000_000, 150_000),
        valued("2024-12-31", 33_000_000),
        *flows,
        *(event("trade", day, amount="123456.78") for day in days("2024-01-11", "2024-12-30", 3)),
        event("tax_payment", "2024-12-27", amount=30_000),
    ]


def taken_over(kind="trust"):
    """It comes in under water."""
    mark = {"method": "high_water_mark", "success_fee": 20, "advisory_fee": 1}
    return [
        tariff(id="terms", **(mark if kind == "mark" else {"method": "standard", **STANDARD[kind]})),
        event("account_opening", "2022-09-01", tariff="T"),
        valued("2023-12-27", 1_000_000),
        event("takeover", "2023-12-31", id="takeover", hwm=1_100_000, inv=150_000, pnl=1_050_000),
        *growing(1_000_000, 9_000),
        event("deposit", "2024-02-01", amount=50_000),
        event("withdrawal", "2024-03-20", id="withdrawal", amount=170_000),
    ]
