"""Pictures and the HTML report. Every picture is an SVG that stands alone."""
