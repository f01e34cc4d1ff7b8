"""The names of a namespace's keys."""


class Keys:
    """They begin with the namespace, for ACLs, and repeat it as a hash tag, so that they share a node.

    Format 1 had no tag, and a key for each ring where format 2 has places and tiles.
    """

    def __init__(self, namespace: str, format_1: bool = False) -> None:
        self.prefix = prefix = f"{namespace}:" if format_1 else f"{namespace}:{{{namespace}}}:"
        self.meta = f"{prefix}meta"
        self.speed_partitions = f"{prefix}speed-partitions"
        self.accident_partitions = f"{prefix}accident-partitions"
        self.waiting = f"{prefix}waiting"
        self.places = f"{prefix}places"
        self.first_places = f"{prefix}first-places"
        self.receipt_prefix = f"{prefix}receipt:"
        self.ring_prefix = f"{prefix}ring:"
        self.case_prefix = f"{prefix}case:"
        self.report_key_prefix = f"{prefix}report-key:"

    @property
    def of_every_script(self) -> list[str]:
        return [self.meta, self.speed_partitions, self.accident_partitions, self.waiting]

    def tile(self, number: int) -> str:
        return f"{self.prefix}tile:{number}"
