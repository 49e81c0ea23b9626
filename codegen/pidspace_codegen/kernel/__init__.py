"""The stability test of every standalone evaluator, written once.

These modules are read as text. They are copied into generated Python and translated to C and JavaScript,
so they keep to the part of Python that `translator.py` knows. `given.pyi` declares what is generated for
each plant.
"""
