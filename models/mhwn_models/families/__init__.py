"""One folder for each model: its blocks, and a page that declares it."""
