"""Files: archives, atomic writes, datasets, and what each released format holds."""
