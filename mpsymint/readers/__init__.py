"""Readers of the files that users bring: tables, catalogues, and the input and output of other programs.

`system_file.load_system` is the way in for a system, and `recordings.recording_of` for another code's
trajectory. Each recognises the format and calls the reader for it.
"""
