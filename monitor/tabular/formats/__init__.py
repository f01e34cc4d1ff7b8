"""A reader for each file format, each giving a table. `detection` picks the one that fits."""
