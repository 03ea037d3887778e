"""The figure that iimjax makes. This is the one module that imports matplotlib at once."""

from typing import Any, BinaryIO

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image

TRUETYPE: Any = {"pdf.fonttype": 42, "ps.fonttype": 42}


class Sheet(Figure):
    """A figure that embeds TrueType fonts, as journals ask, whatever the user's settings are."""

    def savefig(self, fname: Any, **options: Any) -> None:
        """As matplotlib's."""
        # PdfPages embeds its fonts when it closes, and its pages must have had the same setting.
        with matplotlib.rc_context({} if isinstance(fname, PdfPages) else TRUETYPE):
            super().savefig(fname, **options)

    def settle(self, dpi: int) -> None:
        """Lay the figure out once, however often it is saved, and at the resolution of its PNG,
        which then measures no text again."""
        self.set_dpi(dpi)
        self._raster = FigureCanvasAgg(self)
        # Ligatures, which matplotlib has had since 3.11, make a PDF embed its font twice.
        if hasattr(Text, "set_fontfeatures"):
            for text in self.findobj(Text):
                text.set_fontfeatures(["-liga"])
        if engine := self.get_layout_engine():
            engine.execute(self)
        self.set_layout_engine(None)

    def save_png(self, stream: BinaryIO) -> None:
        """Write a settled figure. Light compression takes half the time of the usual."""
        self._raster.draw()
        size, pixels = self._raster.get_width_height(), self._raster.buffer_rgba()
        image = Image.frombytes("RGB", size, pixels, "raw", "RGBX")
        image.save(stream, "png", dpi=(self.dpi, self.dpi), compress_level=2)
