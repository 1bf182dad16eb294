"""Reading of users' tables, however they were saved.

Text becomes a `Table` of cells in three stages: `lines` sorts the lines into header, rows and notes, `grid`
puts each cell under its heading, and `table` joins the two and reads the numbers. `system_table` then builds
a system from a table of bodies, and `trajectory_table` reads another code's trajectory.
"""
