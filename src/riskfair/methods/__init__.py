"""The ways to search for an allocation."""
