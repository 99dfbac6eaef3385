"""The support code of generated modules. Each definition is copied into the modules that use it.

So the code here imports nothing of tariffc but its neighbours, and no two definitions share a name. The first line of
each file's docstring heads its section.
"""
