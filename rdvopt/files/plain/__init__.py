"""Text, tables, quantities, epochs and atomic writes."""
