"""Run the engine on a feed, and pass its updates on."""
