"""Numbers, digits and tables, as people and programs write them."""
