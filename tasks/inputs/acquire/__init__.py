"""First, bring files and the replies of feeds into the store."""
