"""Five published models, each solved as its authors stated it."""

from abm.papers.replication import PAPERS, Replication, replicate

__all__ = ["PAPERS", "Replication", "replicate"]
