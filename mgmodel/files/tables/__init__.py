"""Tables as people and loggers save them. The folders are the stages of reading one, in order.

`words`, `dates` and `units` know how things are spelt, and serve every stage.
"""
