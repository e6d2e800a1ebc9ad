"""The top of a result's report, for somebody who reads no further: from which data, who, and how many they engage."""

from ..records import MostFriends, Reasons, ResultRecord
from .formatting import amount_text, counted, share
from .measures import objective, objective_bound, population
from .sentences import against_most_friends, loads, quotas, records_used, verdict
from .tables import escaped

MOST_NAMED_SEEDS = 30


def data_line(record: ResultRecord) -> str:
    """Return the size of the graph, and the dates of its records if they have any."""
    graph = record["graph"]
    text = f"{graph['nodes']:,} people and {counted(graph['edges'], 'friendship')}"
    return f"{text}, in {records_used(record)}" if records_used(record) else text


def first_screen(record: ResultRecord, reasons: Reasons | None) -> str:
    most_friends = reasons["most_friends"] if reasons else None
    paragraphs = [_meaning(record)]
    if record["seeds"]:
        paragraphs += [
            verdict(record),
            escaped(quotas(record)),
            against_most_friends(record, most_friends),
            loads(record),
        ]
    text = "".join(f"<p>{paragraph}</p>" for paragraph in paragraphs if paragraph)
    return _cards(_headline_figures(record, most_friends)) + _chosen(record) + text


def _meaning(record: ResultRecord) -> str:
    """Return a paragraph for a reader who does not know what k and r mean."""
    k = record["parameters"]["k"]
    friends = counted(k, "friend")
    return (
        f"A seed engages the people within {counted(record['parameters']['r'], 'hop')} who each keep at least "
        f"{friends} in that neighbourhood. Only those in the {k}-core can be engaged: the {record['core']['nodes']:,} "
        f"people who each have {friends} or more among the others."
    )


def _headline_figures(record: ResultRecord, most_friends: MostFriends | None) -> dict[str, str]:
    """Return the figures for the cards at the top, by the labels that stand below them."""
    parameters = record["parameters"]
    count = len(record["seeds"])
    # A log has a future, so its figures must not read like a promise about that.
    when = ""
    if records_used(record):
        when = " in the last period" if "forecast" in record else " in these dates"
    figures = {f"engaged by {counted(count, 'seed')}{when}": f"{record['engaged']:,}"}
    if most_friends:
        whom = "the one" if count == 1 else f"the {count:,}"
        figures[f"engaged by {whom} with most friends"] = f"{most_friends['engaged']:,}"
    if "value" in record:
        figures["in value"] = amount_text(record["value"])
    if "cost" in record:
        spent = f"spent of {amount_text(parameters['budget'])}" if "budget" in parameters else "spent"
        figures[spent] = amount_text(record["cost"])

    bound = "proven upper bound on value" if "value" in record else "proven upper bound"
    figures[bound + when] = amount_text(objective_bound(record))
    figures[f"of the optimum{when}, at least"] = share(objective(record), objective_bound(record))

    core = f"the {parameters['k']}-core"
    everybody = f"the audience in {core}" if "audience" in record["core"] else core
    figures[f"of {everybody}"] = share(record["engaged"], population(record))
    return figures


def _cards(figures: dict[str, str]) -> str:
    cards = [f'<div class="card"><b>{escaped(figure)}</b>{escaped(label)}</div>' for label, figure in figures.items()]
    return f'<div class="cards">{"".join(cards)}</div>'


def _chosen(record: ResultRecord) -> str:
    """Return the first seeds by name, each as a link to its row."""
    seeds = record["seeds"]
    links = [
        f'<a href="#seed-{rank}" title="{escaped(seed["node"])}">{escaped(seed.get("label") or seed["node"])}</a>'
        for rank, seed in enumerate(seeds[:MOST_NAMED_SEEDS], start=1)
    ]
    if len(seeds) > MOST_NAMED_SEEDS:
        links.append(f'<a href="#roster">and {len(seeds) - MOST_NAMED_SEEDS:,} more</a>')
    return f'<nav class="chosen" aria-label="The seeds">{"".join(links)}</nav>' if links else ""
