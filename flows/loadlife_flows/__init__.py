"""The ways in: the command line, the Prefect flow, its server and its schedules."""
