"""Project files: several jobs, run by one command and reported on one page."""
