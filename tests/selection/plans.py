"""Random campaigns on small graphs, and their naive answers. Nothing here uses the package."""

import random
from collections import Counter
from decimal import Decimal
from fractions import Fraction

from tests import oracle

SEGMENTS = ["north", "south", "east"]


class Plan:
    def __init__(self, seed, most_nodes=15):
        rng = random.Random(seed)
        self.graph = oracle.random_graph(seed, most_nodes)
        self.nodes = nodes = sorted(node for node in self.graph if self.graph.degree(node))
        self.options = options = {"k": rng.choice([1, 1, 1, 2, 2, 3]), "r": rng.choice([1, 1, 1, 2])}
        options["strict"] = rng.random() < 0.2
        self.groups = oracle.all_groups(self.graph, **options)

        def some(share):
            return [node for node in nodes if rng.random() < share] or nodes[:1]

        def figure(top, unit):
            return Decimal(rng.choice([0, 1, *(rng.randint(1, top) for _ in range(8))])) * unit

        for name, chance, share in [("audience", 0.25, 0.7), ("eligible", 0.25, 0.8), ("exclude", 0.2, 0.15)]:
            if rng.random() < chance:
                options[name] = some(share)
        if rng.random() < 0.2:
            options["keep"] = rng.sample(nodes, 2)
        rows, top = some(0.93), rng.choice([3, 200, 10**5, 10**12])
        self.value = {node: figure(top, Decimal("0.01")) for node in rows}
        self.cost = {node: figure(rng.choice([5, 60]), Decimal("0.1")) for node in rows if rng.random() < 0.95}
        self.segment = {node: rng.choice(["north", "south", None]) for node in rows}
        columns = {"worth": self.value, "fee": self.cost, "region": self.segment}
        options["people"] = {"who": rows} | {name: list(map(own.get, rows)) for name, own in columns.items()}
        options |= {"segment": "region", "b": rng.randint(1, 4)}
        if rng.random() < 0.65:
            options["value"] = "worth"
        if rng.random() < 0.65:
            options |= {"cost": "fee", "budget": Decimal(rng.randint(0, 500)) / 100}
            options["b"] = rng.choice([None, options["b"]])
        if rng.random() < 0.45:
            options |= {"previous": [*rng.sample(nodes, min(len(nodes), 4)), 10**6], "max_changes": rng.randint(0, 2)}
        self.least, self.most = {}, {}
        self.kept = options.get("keep", [])
        self.audience = set(options.get("audience", nodes))
        barred = {*options.get("exclude", ()), *self.kept}
        self.eligible = [
            node
            for node in self.groups
            if node in options.get("eligible", nodes) and node not in barred
            if node in self.cost or "cost" not in options
        ]

    def add_quotas(self, rng):
        """Give the people three segments, with random minimums and maximums, which may be impossible to meet."""
        options = self.options
        self.segment = {node: rng.choice([*SEGMENTS, None]) for node in self.segment}
        options["people"]["region"] = list(self.segment.values())
        names = sorted(set(self.segment.values()) - {None})
        if options["b"]:
            options["b"] += 1
        if "budget" in options:
            options["budget"] *= 2
        self.least = {name: rng.choice([0, 1, 1, 2]) for name in names if rng.random() < 0.5}
        self.most = {name: rng.choice([0, 1, 1, 2, 2]) for name in names if rng.random() < 0.5}
        options |= {"min_per_segment": self.least, "max_per_segment": self.most}
        if rng.random() < 0.2:
            options["max_per_segment"] = rng.randint(1, 2)
            self.most = dict.fromkeys(names, options["max_per_segment"])
        return self

    def engaged(self, chosen, kept=None):
        seeds = [*(self.kept if kept is None else kept), *chosen]
        return self.audience & set().union(*(self.groups.get(node, ()) for node in seeds))

    def worth(self, people):
        return sum(self.value.get(node, 0) for node in people) if "value" in self.options else len(people)

    def counts(self, seeds):
        return Counter(map(self.segment.get, seeds))

    def stays_within(self, chosen, kept=None):
        """Whether a list keeps to every limit but the minimums."""
        options, counts = self.options, self.counts([*(self.kept if kept is None else kept), *chosen])
        return (
            len(chosen) <= (options["b"] or len(chosen))
            and ("budget" not in options or sum(map(self.cost.get, chosen)) <= options["budget"])
            and ("previous" not in options or len(set(chosen) - set(options["previous"])) <= options["max_changes"])
            and all(counts[name] <= most for name, most in self.most.items())
        )

    def admits(self, chosen, kept=None):
        counts = self.counts([*(self.kept if kept is None else kept), *chosen])
        return self.stays_within(chosen, kept) and all(counts[name] >= least for name, least in self.least.items())

    def allowed_lists(self):
        lists, allowed = list(filter(self.stays_within, [()])), []
        while lists:
            allowed += filter(self.admits, lists)
            longer = ((*chosen, node) for chosen in lists for node in self.eligible if not chosen or node > chosen[-1])
            lists = list(filter(self.stays_within, longer))
        return allowed

    def optima(self):
        """The most that any list reaches: of what is maximised, and in people. None if no list is allowed."""
        reached = {frozenset(self.engaged(chosen)) for chosen in self.allowed_lists()}
        return (max(map(self.worth, reached)), max(map(len, reached))) if reached else None

    def greedy(self, for_the_price=False):
        def appeal(node):
            gain = Fraction(self.worth(self.engaged([node]) - self.engaged(chosen)))
            return gain / max(Fraction(self.cost[node]), Fraction(1, 10**30)) if for_the_price else gain

        chosen = []
        while True:
            best = max((node for node in self.eligible if self.admits([*chosen, node])), key=appeal, default=None)
            if best is None or not appeal(best):
                break
            chosen.append(best)
        return chosen
