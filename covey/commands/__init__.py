"""One module for each command. Heavy libraries load inside the function, to keep --help quick."""
