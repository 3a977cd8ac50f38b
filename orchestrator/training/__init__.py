"""Gymnasium environments for training a bidder. Importing this registers them."""

try:
    import gymnasium
except ModuleNotFoundError:
    raise ModuleNotFoundError("Training needs Gymnasium; install it with: pip install 'gridarena[gym]'") from None

from orchestrator.training.market import MarketEnv
from orchestrator.training.price_taker import PriceTakerEnv

__all__ = ["MarketEnv", "PriceTakerEnv"]

gymnasium.register("gridarena/Market-v0", f"{__name__}:MarketEnv")
gymnasium.register("gridarena/PriceTaker-v0", f"{__name__}:PriceTakerEnv")
