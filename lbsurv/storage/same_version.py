"""Pickling for results that are not kept from one version to the next."""

from __future__ import annotations

import pickle


class PickledWhole:
    """Pickles its attributes as they are, so that only the same version is sure to read them."""

    def __getstate__(self) -> bytes:
        import cloudpickle

        # Curves hold closures, which plain pickle refuses.
        return cloudpickle.dumps(vars(self))

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(pickle.loads(state))
