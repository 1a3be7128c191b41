"""The decoder `learned`: a calibrated classifier whose adaptation is steered by a small trained policy."""
