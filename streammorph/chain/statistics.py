"""What a chain has done so far."""

from dataclasses import dataclass, field

from ..core.stage import Context


@dataclass
class StageTime:
    """Stages that run fused share their time in proportion to their steps."""

    name: str
    seconds: float = 0.0
    last_seconds: float = 0.0


@dataclass
class Statistics:
    stages: list[StageTime] = field(default_factory=list)
    frames: int = 0
    weights_computed: int = 0
    weights_reused: int = 0
    tiles_computed: int = 0
    tiles_kept: int = 0

    @property
    def weights(self) -> tuple[int, ...]:
        return self.weights_computed, self.weights_reused, self.tiles_computed, self.tiles_kept

    def add_weights(self, context: Context) -> None:
        self.weights_computed += context.weights_computed
        self.weights_reused += context.weights_reused
        self.tiles_computed += context.tiles_computed
        self.tiles_kept += context.tiles_kept

    def add_frame(self, seconds: list[float]) -> None:
        self.frames += 1
        for stage, spent in zip(self.stages, seconds, strict=True):
            stage.seconds += spent
            stage.last_seconds = spent
