"""Health-economic models and their analysis, on NumPy.

`__init__.pyi` lists the public names; every module is internal. Each name is imported on first
use, so that the command line and the client do not wait for SciPy.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
