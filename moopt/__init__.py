"""Multi-objective evolutionary optimisation of real planning problems.

The public interface is listed in `__init__.pyi`. Each name is imported when it is first used,
which keeps `import moopt` and `moopt --help` instant.
"""

import lazy_loader

__version__ = "0.1.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
