"""Syntax tree to checked plan, and the plan to a Pyomo module or a rule document."""
