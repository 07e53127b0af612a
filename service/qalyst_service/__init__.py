"""Qalyst's HTTP API, reports and command line, and a client for the API.

`__init__.pyi` lists the public names; every module is internal. Each name is imported on first
use, so that the command line starts at once.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
