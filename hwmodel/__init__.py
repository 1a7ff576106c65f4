"""hwmodel takes a wireless link from floating point to verified RTL.

__init__.pyi lists the public names. They load on first use, so an import does not start numba.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
