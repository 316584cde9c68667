"""What every task runs on: the workspace, the cache and its keys, and progress lines."""
