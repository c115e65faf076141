"""The look that the page's parts share."""

from typing import Any

from bokeh.layouts import row
from bokeh.models import HoverTool, LayoutDOM, Row
from bokeh.models.widgets.markups import Div
from bokeh.plotting import figure

from irdata.stores.schema import Status

# Blue and vermilion are Okabe and Ito's, which colour-blind readers tell apart.
COLOURS = {
    Status.DONE: "#0072b2",
    Status.FAILED: "#d55e00",
    Status.SKIPPED: "#d4d4d4",
    Status.PENDING: "#ffffff",
}
OUTLINE = "#b0b0b0"
TROUBLE = "#a84300"

_CSS = f"""
:host {{ font-size: 13px; min-width: 0; }}
.bk-clearfix {{ display: block !important; overflow-wrap: anywhere; }}
h1 {{ font-size: 20px; margin: 0 0 4px; }}
h1 small {{ font-size: 13px; font-weight: normal; color: #555; margin-left: 8px; }}
h2 {{ font-size: 14px; margin: 0 0 4px; }}
p {{ margin: 0; }}
table {{ width: 100%; border-collapse: collapse; }}
td, th {{ padding: 2px 12px 2px 0; text-align: left; vertical-align: top; }}
th {{ color: #555; font-weight: normal; white-space: nowrap; }}
.quiet {{ color: #555; }}
.state {{ font-size: 15px; }}
.number {{ text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums; }}
.label {{ width: max-content; max-width: min(260px, 30vw); }}
.bar {{ display: flex; margin-top: 2px; height: 13px; background: white;
  border: 1px solid {OUTLINE}; }}
.key {{ display: inline-block; margin-right: 12px; white-space: nowrap; }}
.swatch {{ display: inline-block; width: 12px; height: 12px; margin-right: 4px; line-height: 12px;
  text-align: center; vertical-align: middle; border: 1px solid {OUTLINE}; }}
.stroke {{ display: inline-block; width: 16px; margin-right: 4px; vertical-align: middle; }}
"""


def html_block(name: str, **styles: str) -> Div:
    """Users' text goes into these alone, escaped. In a plot, Bokeh would read TeX in it."""
    return Div(
        css_classes=[name],
        disable_math=True,
        sizing_mode="stretch_width",
        stylesheets=[_CSS],
        styles=dict(styles),
    )


def wrapping(*parts: LayoutDOM, least_width: int | None = None) -> Row:
    """A row that breaks into lines. Parts with a `least_width` share the width of their line."""
    if least_width is not None:
        share = f":host {{ flex: 1 1 {least_width}px !important; min-width: 0 !important; }}"
        for part in parts:
            part.stylesheets = [*part.stylesheets, share]
    return row(*parts, sizing_mode="stretch_width", styles={"flex-wrap": "wrap", "gap": "0 10px"})


def plot(**options: Any) -> Any:
    made = figure(
        height=370,
        sizing_mode="stretch_width",
        tools="",
        toolbar_location=None,
        border_fill_color=None,
        styles={"clip-path": "inset(1px)"},  # Bokeh leaves its edge unwiped when it is resized
        **options,
    )
    made.axis.axis_label_text_font_style = "normal"
    made.axis.minor_tick_line_color = None
    return made


def hover(renderer: Any) -> HoverTool:
    """Shows the column `note`, which Bokeh escapes."""
    tooltip = '<div style="max-width: 260px; overflow-wrap: anywhere">@note</div>'
    return HoverTool(renderers=[renderer], tooltips=tooltip)
