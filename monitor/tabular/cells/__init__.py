"""Turns cells into values: times, numbers, ids and places."""
