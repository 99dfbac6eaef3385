"""Write a checked plan out as a Python module of Pyomo models and settlement functions."""
