"""The closed loop. Start reading at `replan.py`, which follows one measured state to its set-points."""
