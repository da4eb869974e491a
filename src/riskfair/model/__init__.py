"""What a problem is. Nothing here knows a method."""
