"""Reading what people write: text, numbers, units, node tables and instance files."""
