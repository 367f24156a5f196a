"""The report: one HTML file that opens offline. `page` puts it together, and the browser draws it."""
