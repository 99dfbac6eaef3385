"""From the cells of all the files to a case's indexes and sorted tables."""
