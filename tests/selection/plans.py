"""Random campaigns on small graphs, and their naive answers. Nothing here uses the package."""

import random
from decimal import Decimal
from fractions import Fraction

from tests import oracle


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
        self.kept = options.get("keep", [])
        self.audience = set(options.get("audience", nodes))
        barred = {*options.get("exclude", ()), *self.kept}
        self.eligible = [
            node
            for node in self.groups
            if node in options.get("eligible", nodes) and node not in barred
            if node in self.cost or "cost" not in options
        ]

    def engaged(self, chosen, kept=None):
        seeds = [*(self.kept if kept is None else kept), *chosen]
        return self.audience & set().union(*(self.groups.get(node, ()) for node in seeds))

    def worth(self, people):
        return sum(self.value.get(node, 0) for node in people) if "value" in self.options else len(people)

    def admits(self, chosen):
        options = self.options
        return (
            len(chosen) <= (options["b"] or len(chosen))
            and ("budget" not in options or sum(map(self.cost.get, chosen)) <= options["budget"])
            and ("previous" not in options or len(set(chosen) - set(options["previous"])) <= options["max_changes"])
        )

    def optima(self):
        """The most that any list reaches: of what is maximised, and in people."""
        lists, reached = [()], set()
        while lists:
            reached |= {frozenset(self.engaged(chosen)) for chosen in lists}
            longer = ((*chosen, node) for chosen in lists for node in self.eligible if not chosen or node > chosen[-1])
            lists = list(filter(self.admits, longer))
        return max(map(self.worth, reached)), max(map(len, reached))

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
