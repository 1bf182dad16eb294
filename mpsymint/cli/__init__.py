"""The command line, which only parses arguments and displays results.

Each command is a module with SUMMARY, DETAILS, EXAMPLE, `add_arguments` and `execute`. It imports the library
inside `execute`, so that --help is quick.
"""
