"""What people see of a plan: the terminal summary, the HTML pages and the artifacts in the Prefect UI."""
