"""Every filter as a function under its chain name, such as `soft_opening(image, k=2)`."""

from ..chain.functions import all_functions

globals().update(all_functions())
__all__ = list(all_functions())
