"""The memory for labels. It is reused from call to call, and grows when a vertex fills it."""

import math

from cvrp_pyomo.common import crew
from cvrp_pyomo.common.arrays import Ints, sparing
from cvrp_pyomo.kernels.pricing.course import Course
from cvrp_pyomo.kernels.pricing.labels import Labels, label_bytes, new_labels
from cvrp_pyomo.kernels.pricing.lanes import LANES
from cvrp_pyomo.kernels.pricing.levels import new_levels

_FIRST_WIDTH = 512
_UNEVEN = 6  # a vertex may have so many times its share of the labels; only those take memory


class Room:
    """A full store means starting again, and a wide one is slower. So passes of a steady size have
    a tight room, and the others a generous one.
    """

    def __init__(
        self,
        vertices: int,
        directions: int,
        course: Course | None,
        megabytes: float,
        *,
        is_steady: bool,
    ) -> None:
        self._vertices, self._course = vertices, course
        self._bytes = megabytes * 2**20 / directions
        self._margin, self._growth = (2, 2) if is_steady else (16, 4)
        self._width = _FIRST_WIDTH
        """The most labels at a vertex."""
        self._words = self._tracks = 0
        self._stores: dict[int, Labels] = {}

    def prepare(self, longest: int, words: int, tracks: int) -> None:
        """For labels of this size. `longest` is the most that a vertex had in an exact pricing."""
        self._words, self._tracks = words, tracks
        while self._width < self._margin * longest and self._may_double:
            self._width *= 2

    def widen(self) -> bool:
        """False at the limit on memory."""
        before = self._width
        while self._width < self._growth * before and self._may_double:
            self._width *= 2
        return self._width > before

    def most_labels(self, labels: Labels) -> int:
        """In one direction."""
        tracks = 0 if self._course is None else labels.levels.of.shape[1]
        fitting = int(self._bytes / label_bytes(labels.states.shape[2], tracks))
        return max(fitting, _FIRST_WIDTH * self._vertices)

    def store(self, direction: int) -> Labels:
        store, course = self._stores.get(direction), self._course
        vertices, width, hands = self._vertices, self._width, crew.size()
        if (
            store is None
            or store.cost.shape[1] < width + LANES
            or len(store.cost) < vertices + hands
        ):
            store = new_labels(vertices, width, self._words, hands)
            if course is not None:
                store = store._replace(levels=new_levels(vertices, width, course.tracks, hands))
        elif store.states.shape[2] < self._words:
            states = sparing((*store.cost.shape, self._words), store.states.dtype)
            store = store._replace(states=states)
        self._stores[direction] = store
        lines, places = store.cost.shape
        if course is not None:
            levels, compared = (
                _part(store.levels.of, lines, self._tracks, places),
                course.followed_tracks,
            )
            store = store._replace(levels=store.levels._replace(of=levels, compared=compared))
        return store._replace(states=_part(store.states, lines, places, self._words))

    @property
    def _may_double(self) -> bool:
        needed = 2 * self._width * self._vertices * label_bytes(self._words, self._tracks)
        return needed <= _UNEVEN * self._bytes


def _part(array: Ints, *shape: int) -> Ints:
    return array.reshape(-1)[: math.prod(shape)].reshape(shape)
