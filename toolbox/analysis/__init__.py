"""Given a gain K: its rate, certificates, overshoot and margins, and the network's motion."""

from .loop import closed_loop
from .margins import Margins, sync_margins
from .simulation import Simulation, simulate_network

__all__ = ["Margins", "Simulation", "closed_loop", "simulate_network", "sync_margins"]
