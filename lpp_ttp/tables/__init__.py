"""Reads and writes tables as people save them: CSV in any dialect, and workbooks."""
