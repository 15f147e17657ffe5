"""Our figures look the same whatever style the user has given matplotlib."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def plot_style() -> Iterator[None]:
    """Matplotlib reads its settings both when a figure is made and when it is saved, so each step needs this."""
    import matplotlib

    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update({"svg.fonttype": "none", "pdf.fonttype": 42})
        yield
