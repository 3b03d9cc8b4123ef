"""Land cover: who contributed to each record, and what each cover type emits."""
