"""Files in and out.

Reading goes `source` (bytes) → `text` or `binary` (rows of cells) → `table` (header and body) → `layout`
(which columns are time and which are data, through `dates` and `numbers`) → `reader` (series on a grid).
"""
