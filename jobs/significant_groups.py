"""The dense groups of a list of tuples that chance explains least."""

import random

import densemine
from densemine.cli.definition import Demo
from densemine.cli.job import MiningJob, read_input
from densemine.cli.tool import Call
from densemine.miners.significant_groups.parameters import GroupParameters
from densemine.readers.source import Source
from densemine.results.run import Run

STAPLES = ["milk", "bread", "eggs", "apples", "coffee", "rice", "butter", "soap", "tea", "onions", "cheese", "pasta"]
HOBBIES = [
    ["yeast", "rye flour", "dough scraper", "proving basket", "baking stone", "caraway"],
    ["tent", "sleeping bag", "gas stove", "head torch", "map", "insect spray", "flask"],
    ["seed trays", "compost", "trowel", "twine", "watering can"],
]


def read(call: Call) -> dict[str, Source]:
    one_mode = call[GroupParameters].one_mode
    return {"input": read_input(call, modes=2 if one_mode else None, one_mode=one_mode)}


def demo() -> dict[str, dict[str, tuple[str, ...]]]:
    """300 shoppers, who all buy staples. A few have a hobby, and the others buy its goods now and then."""
    draw, rows = random.Random(0).random, []
    for shopper in range(300):
        chances = dict.fromkeys(STAPLES, 0.4)
        for number, goods in enumerate(HOBBIES):
            chances |= dict.fromkeys(goods, 0.85 if shopper % 20 == number else 0.01)
        rows += [(f"shopper {shopper + 1}", product) for product, chance in chances.items() if draw() < chance]
    return {"input": dict(zip(("shopper", "product"), zip(*rows, strict=True), strict=True))}


def conclude(run: Run) -> list[str]:
    summary, lines = run["summary"], []
    if not summary["significant"]:
        return ["Nothing is significant: no group that was found is denser than its members' degrees explain."]
    if summary["significant"] > summary["clusters"]:
        lines.append(f"In all, {summary['significant']:,} are significant: --top and --min-size cut the list.")
    if summary["shuffles"]:
        lines.append(
            f"The input is small, so it was compared with {summary['shuffles']} shuffles that keep the degrees. "
            f"None of them has a score above {summary['threshold']:.1f}, so even a negative score can be significant."
        )
    return lines


JOB = MiningJob(
    name=GroupParameters.job,
    purpose="Find the twenty most surprising dense groups, with no threshold to choose.",
    details="It lists the groups that their members' popularity explains least, and none that chance would give.\n"
    "The modes are all of the input's columns, 2 to 16, unless --columns names some.",
    parameters=GroupParameters,
    read=read,
    mine=lambda *tables, **keywords: densemine.significant_groups(*tables, **keywords),
    demo=Demo(demo),
    if_empty="oa-biclusters, prime-clusters and concepts list dense groups, significant or not.",
    are_distinct=True,
    conclude=conclude,
)

if __name__ == "__main__":
    JOB.main()
