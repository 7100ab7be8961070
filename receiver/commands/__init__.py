"""One module per command. Each parses, calls the library and prints; heavy imports wait inside the function."""
