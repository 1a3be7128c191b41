"""One module for each format. All give a `Loaded`, and `choice.read_file` picks among them."""
