"""The Matplotlib settings that make every figure look the same, whatever style the user has chosen."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def plot_style() -> Iterator[None]:
    """Use Matplotlib's default settings within a block or a decorated function, and keep text as text in SVG and PDF.

    Matplotlib reads its settings both when a figure is made and when it is saved, so both steps need this.
    """
    import matplotlib

    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update({"svg.fonttype": "none", "pdf.fonttype": 42})
        yield
