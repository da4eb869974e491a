"""Problems, histories and allocations as files. This package knows plain data only."""
