"""The direct engine: whole columns with integer-coded keys, and one sparse matrix for HiGHS."""
