"""Reading and writing that loses nothing, and JSON that carries a checksum."""
