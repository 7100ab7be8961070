"""The four methods of Hasan, Kabir, Islam, Han and Shin's 3DPose paper (arXiv 2409.05026). See docs/paper.md."""

from positioning.paper.methods import PAPER_METHODS
from positioning.paper.solver import solve_paper

__all__ = ["PAPER_METHODS", "solve_paper"]
