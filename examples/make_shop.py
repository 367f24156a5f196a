"""Write the tutorial's files into the current folder: two days of an imaginary shop's purchases, and its customers."""

import csv
import random
from pathlib import Path

STAPLES = ["milk", "bread", "eggs", "apples", "coffee", "rice", "butter", "soap", "tea", "onions", "cheese", "pasta"]
CAMPING = ["tent", "sleeping bag", "gas stove", "head torch", "map", "insect spray", "flask"]
BAKING = ["yeast", "rye flour", "dough scraper", "proving basket", "baking stone", "caraway"]
RESELLABLE = ["gift card", "razor blades", "printer ink", "earbuds", "perfume", "baby formula"]
CUSTOMERS = range(1, 1001)
HABITS = [(CAMPING, range(7, 1000, 25)), (BAKING, range(3, 1000, 40)), (RESELLABLE, range(611, 623))]


def purchases(rng: random.Random) -> list[tuple[int, str]]:
    """Everyone buys staples, and anything else now and then. A few customers have a habit."""
    rows = []
    for customer in CUSTOMERS:
        chances = dict.fromkeys(STAPLES, 0.3)
        for products, regulars in HABITS:
            chances |= dict.fromkeys(products, 0.8 if customer in regulars else 0.01)
        rows += [(customer, product) for product, chance in chances.items() if rng.random() < chance]
    return rows


def write(path: Path, header: list[str], rows: list[tuple[int, str]]) -> None:
    path.parent.mkdir(exist_ok=True)
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([header, *rows])


if __name__ == "__main__":
    rng = random.Random(0)
    for day in ("2026-03-01", "2026-03-02"):
        write(Path("purchases", f"{day}.csv"), ["customer", "product"], purchases(rng))
    years = [(customer, str(2026 if customer in HABITS[2][1] else rng.randrange(2010, 2026))) for customer in CUSTOMERS]
    write(Path("customers.csv"), ["customer", "joined"], years)
