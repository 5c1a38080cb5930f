"""Read logs as people and plant historians keep them. `reader.py` runs these steps in order.

    formats/             the file's bytes → rows of cells
    table, body          rows → the header, and the rows of data below it
    wide, long           those → the cells of the wanted channels and of their times
    numbers, times       cells → numbers (with `dates`, `zones` and `order`)
    layouts              numbers → rows of samples, or else a stream of events (with `repeats`)
    events               a stream → samples: each reading with the settings in force

`frames` takes the same from data frames, and `timeline` writes later times in the log's form.
"""
