"""The command line: parsing and display only.

Each command is a module with SUMMARY, EXAMPLE, `add_arguments` and `execute`. It imports the library inside
`execute`, so that --help is quick.
"""
