"""What is read from stores: queries, tables, plots and the report, each built on those before."""
