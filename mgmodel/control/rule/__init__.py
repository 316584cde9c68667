"""The real-time rule: who gives what within one step. It works on arrays, for the values and the course alike."""
