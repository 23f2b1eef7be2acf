"""What a session reports while it brings its method back."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:  # the console imports this, and `direct --help` must not wait for numpy
    from direct_cli.arrays import Floats


class ReplayListener:
    """Hears how a replay goes. This one takes no notice."""

    def replaying(self, done: int, total: int) -> None:
        """Called after each round, and with `done` equal to `total` however the replay ends."""

    def diverged(self, number: int, asked: "Floats | None") -> None:
        """The method asks for another point than evaluation `number` has, or for none."""
