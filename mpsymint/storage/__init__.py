"""Write files so that no interruption loses their content, and keep JSON data with a checksum."""
