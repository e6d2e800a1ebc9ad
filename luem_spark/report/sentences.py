"""What is said about a result in words. Text, a notebook and the report all use the same sentences."""

from decimal import Decimal
from typing import cast

from ..options.quotas import OTHERS, by_name
from ..records import About, MostFriends, ResultRecord, Run, has_quotas
from .formatting import amount_text, counted, date_text, share, size_text
from .measures import objective, objective_bound

# --refine is suggested for a list that is below this percentage of its bound.
_GOOD_ENOUGH_PERCENT = 99


def setting(record: ResultRecord) -> str:
    """Return one line on the graph, its core, the question and the time taken."""
    parameters = record["parameters"]
    graph = size_text(record["graph"])
    core = f"{parameters['k']}-core: {record['core']['nodes']:,} nodes"
    if "audience" in record["core"]:
        core += f", {record['core']['audience']:,} in the audience"
    radius = f"r={parameters['r']}"
    if parameters["strict"]:
        radius += ", strict"
    algorithm = parameters["algorithm"]
    if parameters.get("refine"):
        algorithm += ", refined"
    if "forecast" in parameters:
        algorithm += f", forecast for {parameters['forecast']}"
    seconds = f"{record['seconds']['total']:,.1f} s"
    return "; ".join([graph, core, radius, algorithm, seconds])


def verdict(record: ResultRecord) -> str:
    """Return what the list achieves, and how near that is proven to be to the best possible."""
    is_forecast = "forecast" in record
    achieved = "In the last period, this list engaged" if is_forecast else "This list engages"
    achieved += f" {record['engaged']:,}"
    if "value" in record:
        achieved += f", worth {amount_text(record['value'])}"
    if "cost" in record:
        achieved += f", for {amount_text(record['cost'])}"
    do_better = "reach more value" if "value" in record else "engage more"
    claim = f"{achieved}; no {_allowed_lists(record)} {'could' if is_forecast else 'can'} {do_better}"

    reached = objective(record)
    bound = objective_bound(record)
    if reached == bound:
        return f"{claim}." if is_forecast else f"{claim} (optimal)."
    text = f"{claim} than {amount_text(bound)} ({share(reached, bound)})."
    if 100 * reached < _GOOD_ENOUGH_PERCENT * bound and _refining_may_help(record):
        text += " --refine can narrow this gap, and often closes it."
    return text


def against_most_friends(record: ResultRecord, most_friends: MostFriends | None) -> str:
    """Return how the list compares with the obvious one, or nothing if that was not counted."""
    if most_friends is None:
        return ""
    count = len(record["seeds"])
    subject = "The person" if count == 1 else f"The {count:,} people"
    if most_friends["on_the_list"] == count:
        return "It is also the list of those with most friends."
    text = f"{subject} with most friends would engage {most_friends['engaged']:,}"
    if "value" in most_friends:
        text += f", worth {amount_text(most_friends['value'])}"
    if "forecast" in record:
        return f"{text}, but that list is picked with hindsight of the last period."
    ours = objective(record)
    theirs = objective(most_friends)
    if ours > theirs > 0:
        text += f", so this list reaches {(ours - theirs) / theirs:.1%} more{' value' if 'value' in record else ''}"
    has_limits = {"budget", "max_changes"} & set(record["parameters"]) or has_quotas(record["parameters"])
    if has_limits or {"eligible", "exclude", "keep"} & set(record["lists"]):
        return f"{text}. They are picked without this list's limits."
    return f"{text}."


def quotas(record: ResultRecord) -> str:
    """Return the quotas in words, or nothing if there are none. This holds the user's names of segments."""
    phrases = []
    for key, limit in (("min_per_segment", "at least"), ("max_per_segment", "at most")):
        counts = by_name(record["parameters"].get(key))
        general = counts.pop(OTHERS, None)
        parts = [f"{count:,} from {name}" for name, count in counts.items()]
        if general is not None:
            parts.append(f"{general:,} from each {'other ' if counts else ''}segment")
        if parts:
            phrases.append(f"{limit} {', '.join(parts)}")
    return f"The quotas for seeds are {'; '.join(phrases)}." if phrases else ""


def loads(record: ResultRecord) -> str:
    """Return how many people the seeds look after. Without an assignment, this is empty."""
    if "assignment" not in record:
        return ""
    assignment = record["assignment"]
    smallest = assignment["smallest_load"]
    largest = assignment["largest_load"]
    how_many = f"{largest:,}" if smallest == largest else f"{smallest:,} to {largest:,}"
    text = f"Each seed looks after {how_many}, itself included"
    return f"{text}; no assignment has a smaller largest load." if largest == assignment["load_bound"] else f"{text}."


def dates(record: ResultRecord) -> str:
    """Return which dates the figures are about. For a graph that did not come from a log, this is empty."""
    records = records_used(record)
    if not records:
        return ""
    if "forecast" not in record:
        return (
            f"The counts and the proof are about {records}. They say nothing of the time after: "
            "select --forecast chooses for that, and backtest shows how such lists have fared."
        )
    forecast = record["forecast"]
    return (
        f"The list is chosen for the period from {date_text(forecast['since'])} until {date_text(forecast['until'])}, "
        f"on the history since {date_text(forecast['history_since'])}. The counts and the proof are about the last "
        f"period, {records}, and are no prediction. Use backtest to see how such lists have fared."
    )


def records_used(record: About) -> str:
    """Return a phrase such as "the records from 2024-03-01 until 2024-06-01", or nothing if they have no dates."""
    source = record["input"]
    start = source.get("since") or source.get("oldest")
    phrases = [f"from {date_text(start)}"] if start else []
    if "until" in source:
        phrases.append(f"until {date_text(source['until'])}")
    elif "newest" in source:
        phrases.append(f"to {date_text(source['newest'])}")
    return " ".join(["the records", *phrases]) if phrases else ""


def _allowed_lists(record: ResultRecord) -> str:
    """Return the lists that the bounds are about, such as "5 seeds within the budget of 300"."""
    if "forecast" in record:  # Its bound is that of `score`, which knows no other limits.
        return counted(len(record["seeds"]), "seed")
    parameters = record["parameters"]
    has_kept_seeds = any(seed.get("kept") for seed in record["seeds"])
    noun = "further seed" if has_kept_seeds else "seed"
    phrases = [f"{noun}s" if parameters["b"] is None else counted(parameters["b"], noun)]
    if "budget" in parameters:
        phrases.append(f"within the budget of {amount_text(parameters['budget'])}")
    if "max_changes" in parameters and "changes" in record:
        phrases.append(f"with at most {counted(parameters['max_changes'], 'change')}")
    if has_quotas(parameters):
        phrases.append("within the quotas" if len(phrases) == 1 else "and within the quotas")
    return " ".join(phrases)


def _refining_may_help(record: ResultRecord) -> bool:
    """It cannot if it was done already, if the list was not chosen for this graph, or if time ran out anyway."""
    parameters = record["parameters"]
    if parameters.get("refine") or parameters["algorithm"] in ("optimal", "given") or "forecast" in record:
        return False
    return record["stopped"] != "time_limit"


def cost_of_steadiness(record: ResultRecord) -> str:
    """Return what the limit on changes has cost, beside a free choice. Without such a limit, this is empty."""
    changes = record["changes"]
    free = changes.get("free")
    if not free:
        return ""
    free_reach = amount_text(objective(free))
    if "value" in record:
        free_reach = f"a value of {free_reach}"
    opening = f"A free choice would make {counted(free['changes'], 'change')} and engage {free_reach}"

    if "forecast" in record:  # Neither list was chosen for the last period, so the difference there is no price.
        return f"{opening} in the last period."

    # Decimals keep the difference of two amounts of money exact.
    free_total = Decimal(str(objective(free)))
    loss = free_total - Decimal(str(objective(record)))
    if loss > 0:
        return f"{opening}, so steadiness costs {loss:,f} ({loss / free_total:.1%})."
    if len(changes["dropped"]) > len(changes["added"]):
        return f"{opening}."  # The list has shrunk, and the limit may cost later runs much.
    return f"{opening}, so steadiness costs nothing."


def columns_used(record: About) -> list[str]:
    """Return a sentence for each input whose columns had to be chosen, so that the user can check the choice."""
    sentences = []
    source = record["input"]
    if "columns" in source:
        ends = f"{_column_label(source['source'])} and {_column_label(source['target'])}"
        sentence = f"Edges join the columns {ends}, of {source['columns']}"
        for role in ("weight", "time"):
            if source.get(role):
                sentence += f"; {role}: {_column_label(source.get(role))}"
        sentences.append(f"{sentence}.")

    lists = cast(Run, record).get("lists", {})  # Only the record of a selection has lists.
    for name, counts in lists.items():
        if "column" in counts:
            subject = "The ids of the table of people are" if name == "people" else f"The {name} list is"
            sentences.append(f"{subject} the column {_column_label(counts['column'])}.")
    return sentences


def _column_label(column: object) -> str:
    """A name stands in quotes, and a number does not."""
    return repr(column) if isinstance(column, str) else str(column)
