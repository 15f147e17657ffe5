"""Reading two columns of numbers, with their units, from a text table or a workbook.

`cells` and `workbook` turn a file into a grid of text cells, and `columns` finds the columns of numbers in the grid.
`column_roles` chooses the two that a curve needs, and `column_units` settles their units. `reader` runs these steps
and returns a `table.Table`.
"""
