"""The [report] table of site.toml."""

from fpclim.settings import Settings, UserPath


class ReportOptions(Settings):
    """`background` is a georeferenced aerial image to draw under the maps."""

    background: UserPath | None = None
