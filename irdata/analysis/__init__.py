"""Tables, figures, reports and catalogs, read from stores."""
