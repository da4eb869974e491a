"""What the engines share: the task, the record, the presolve and the threads."""
