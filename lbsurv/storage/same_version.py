"""Pickling for results that are not kept from one version to the next."""

from __future__ import annotations

import pickle

from .._version import __version__


class PickledWhole:
    """Pickles its attributes as they are, so that only the same version is sure to read them."""

    def __getstate__(self) -> bytes:
        import cloudpickle

        # Curves hold closures, which plain pickle refuses.
        return cloudpickle.dumps(vars(self))

    def __setstate__(self, state: bytes) -> None:
        try:
            vars(self).update(pickle.loads(state))
        except (ImportError, AttributeError) as error:
            # A missing function or package of the user's own has a different remedy.
            if "'lbsurv." not in str(error):
                raise
            raise ValueError(
                f"These curves were pickled by another version of lbsurv, and {__version__} cannot "
                "open them. Make them again from the data, or from a saved fit."
            ) from error
