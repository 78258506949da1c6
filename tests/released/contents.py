"""What a stored run must give unchanged in every later release."""

import hashlib
import json


def digest(value):
    return hashlib.sha256(json.dumps(value, default=str).encode()).hexdigest()[:16]


def contents(post):
    chains, draws = post.n_entities().shape
    table, constraints = post.map(lambda table: table, draws=1)[0], post._run.constraints
    return {
        "seed": post.seed,
        "fields": post.fields,
        "records": digest([table.columns, table.drop("entity").rows()]),
        "draws": digest([post.labels(d, c).tolist() for c in range(chains) for d in range(draws)]),
        "clusters": digest(post.clusters().rows()),
        "changes": digest(post.changes().rows()),
        "must_link": constraints.must_link.tolist(),
        "cannot_link": constraints.cannot_link.tolist(),
    }
