"""Work as it goes on: traces of searches, and the progress of jobs."""
