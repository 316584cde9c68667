"""The closed loop: the rule that runs a step, the outlook, the value of stored energy, and the replan."""
