"""The base class of agents, and the agents that can play any game."""
