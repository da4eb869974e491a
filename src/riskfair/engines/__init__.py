"""The searches behind the default method. Each folder is one engine; `common` is what they share."""
