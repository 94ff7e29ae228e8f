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
