"""The replanning loop: what it is told, when it replans, and which set-points stand."""
