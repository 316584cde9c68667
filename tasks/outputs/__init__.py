"""What leaves a run: the published plan, its pages, and the webhook."""
