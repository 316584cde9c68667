"""The mixed-integer model, a file per asset. Numbers in brackets are the paper's equations."""
