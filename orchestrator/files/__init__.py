"""Reading people's files, with one clear message when they are wrong."""
