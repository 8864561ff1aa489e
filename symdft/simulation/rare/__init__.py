"""Rare events: failures are forced, and the runs that look most like reaching the node's failure are split."""
