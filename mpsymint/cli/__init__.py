"""The command line, which only parses arguments and displays results.

Each command imports the library inside its `execute`, so that --help is quick.
"""
