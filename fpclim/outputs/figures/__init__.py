"""Maps and charts of a climatology, drawn on matplotlib axes."""
