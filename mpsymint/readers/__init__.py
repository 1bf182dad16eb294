"""Other people's files: tables, and one module or folder per program."""
