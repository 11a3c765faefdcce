"""The secular model: mean elements that drift, decay and jump at burns. It flies a plan in a millisecond.

``iterate`` and ``optimize`` both plan on it. Each prediction under the full forces teaches it an offset, after
which it reproduces that flight exactly and nearby ones closely.
"""
