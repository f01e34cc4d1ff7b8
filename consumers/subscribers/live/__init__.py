"""`spillback serve`: one thread follows the output topics into a `Board`, and a web server shows it."""
