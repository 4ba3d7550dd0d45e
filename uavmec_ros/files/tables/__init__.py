"""Tables of points: devices, traces and base stations.

A file becomes a `Table` of text in `opening`. `PointFile` finds its columns, checks its rows and puts them on
the map. `devices`, `traces` and `stations` make the model's objects of that.
"""
