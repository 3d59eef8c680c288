"""An agent-based simulator of housing markets in ageing societies."""
