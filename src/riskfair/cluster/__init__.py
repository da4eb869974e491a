"""Work on a `concurrent.futures.Executor`: many problems at once, or one problem in parts."""
