"""Features for scikit-learn, and scores that hold for the next subject."""

import lazy_loader

# scikit-learn is slow to import, and the figures don't need it.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
