"""From typed columns to the outcome: one file for each shape that a table records it in.

A shape is a subclass of `base.Shape`. It names the options that ask for it, and reads its columns
as the outcome and a `RowMapping`, which says how the table's rows become the rows of X. A new shape
needs such a file, an entry in `choice.SHAPES`, and its options in `Layout` and `cli/_options.py`.
The code in `_reading` calls the same methods for every shape.
"""
