"""Read a chain or a pipeline file, check it, plan it, and run it on pictures."""

from .chain import Chain, as_chain
from .pipelines import pipeline_names

__all__ = ["Chain", "as_chain", "pipeline_names"]
