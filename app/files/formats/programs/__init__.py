"""Programs that write a file as CSV.

Each runs in a process of its own with a cap on memory, because a tiny file can declare a table
that takes terabytes to hold, and a compiled library then aborts. Each reads a JSON request from
standard input, and prints the CSV. The last line of standard error is a JSON report.
"""
