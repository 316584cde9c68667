"""What the replanning loop keeps in the workspace, and what it reads from there."""
