"""The HTML report. `page` puts it together, from one module per section."""
