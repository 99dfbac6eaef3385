"""Each kind of file, opened as a sheet whose cells have no meaning yet."""
