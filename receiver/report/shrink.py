"""Make matplotlib's SVG several times smaller, with no change that an eye could see."""

import base64
import io
import re

from PIL import Image

COLOURS = 64  # of a raster; a waterfall has fewer, and dots need few more for their edges
PATH = re.compile(r'(?<=<path d=")[^"]*')
SURPLUS_DIGITS = re.compile(r"(?<=\.\d)\d+")  # past a tenth of a pixel
RASTER = re.compile(r'(?<=<image xlink:href="data:image/png;base64,)[^"]*')
BETWEEN_TAGS = re.compile(r">\s*\n\s*<")


def shrink_svg(svg: str) -> str:
    svg = BETWEEN_TAGS.sub("><", svg[svg.index("<svg") :])
    svg = PATH.sub(lambda path: re.sub(r"\s*([A-Za-z])\s*", r"\1", SURPLUS_DIGITS.sub("", path[0])), svg)
    return RASTER.sub(lambda raster: _with_palette(raster[0]), svg)


def _with_palette(encoded_png: str) -> str:
    smaller = io.BytesIO()
    with Image.open(io.BytesIO(base64.b64decode(encoded_png))) as image:
        image.quantize(COLOURS, Image.Quantize.FASTOCTREE).save(smaller, "png")
    return base64.b64encode(smaller.getvalue()).decode()
