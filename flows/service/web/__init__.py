"""The operator's page and the controller's API."""
