"""Made-up embeddings, which all point much the same way as real ones do."""

import numpy as np
import polars as pl


def embedded(things=600, dimensions=48, seed=0):
    """Two shuffled lists that share half of their things. Each list has a style of its own."""
    rng = np.random.default_rng(seed)
    true = rng.normal(size=dimensions) + rng.normal(size=(things, dimensions))

    def listed(ids):
        vectors = true[ids] + 0.3 * (rng.normal(size=dimensions) + rng.normal(size=true[ids].shape))
        return pl.DataFrame({"true_id": ids, "embedding": vectors.astype(np.float32)})

    third = things // 3
    return {"a": listed(rng.permutation(2 * third)), "b": listed(third + rng.permutation(2 * third))}
