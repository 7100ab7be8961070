"""Field campaigns: one base, many rovers and sessions, processed together and resumably. See docs/campaigns.md."""

from receiver.campaign.runner import Outcome, run_campaign

__all__ = ["Outcome", "run_campaign"]
