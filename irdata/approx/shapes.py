"""The path under which pickles of the first release name the shapes."""

from irdata.approx.domains.shapes import Annulus, Disk, Ellipse, RegularPolygon

__all__ = ["Annulus", "Disk", "Ellipse", "RegularPolygon"]
