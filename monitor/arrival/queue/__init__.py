"""The queue from its head backwards: connection, growth, the tail, and dating in hindsight."""
