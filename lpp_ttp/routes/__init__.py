"""What each line's way through the network permits: times, tracks, and the graphs made of them."""
