"""Running a method: the time limit, progress, and the default method with its portfolio and scheduler."""
