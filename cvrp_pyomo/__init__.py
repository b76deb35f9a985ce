"""Provably optimal capacitated vehicle routes, from a Pyomo model that you can read and extend.

`__init__.pyi` lists the public names. They load on first use, so that the command line starts
without Pyomo or numba.
"""

import lazy_loader

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
