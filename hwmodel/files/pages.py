"""HTML reports, in which users' text stays text."""

from typing import Any

import jinja2


def report_page(package: str, **values: Any) -> str:
    """Fill in a package's `templates/report.html.j2`, escaping every value."""
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(package),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return templates.get_template("report.html.j2").render(values)
