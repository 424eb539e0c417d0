"""Binary tables, decoded by native libraries in a process whose memory is capped.

A few kilobytes of Parquet or of a workbook can ask for any amount of memory, and the sizes that
such a file states need not be true. The libraries offer no limit, and one of them ends the
process when memory runs out. `confined` starts the process, and `child` is what runs in it.
"""
