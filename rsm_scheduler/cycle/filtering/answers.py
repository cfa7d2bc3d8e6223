"""How often a sensor answers when a sample is due, and what it has never failed to bring."""

from collections import deque

MEMORY = 30  # cycles in which a sample was due
LEAST_CYCLES_TO_RELY_ON = 3
# However good its record, a sensor loses this share of its samples, and stops this often.
LEAST_LOSS, CHANCE_OF_STOPPING = 0.02, 0.02
SILENT_BELOW = 0.1


class Average:
    """A weighted mean that forgets."""

    def __init__(self, first_guess: float, weight: float = 0.0) -> None:
        self.value = first_guess
        self._weight = weight

    def add(self, amount: float, weight: float = 1.0) -> None:
        self._weight = min(self._weight + weight, MEMORY)
        self.value += (amount - self.value * weight) / self._weight


class Answers:
    def __init__(self) -> None:
        # Some drivers need a while after being switched on, so those cycles are counted apart.
        self._rates = {cold: Average(1.0, weight=1.0) for cold in (False, True)}
        self._missed = 0.0  # samples in a row
        self._usual_loss = LEAST_LOSS
        self._counts_in_time: deque[int] = deque(maxlen=MEMORY)
        self._ages_in_time: deque[int] = deque(maxlen=MEMORY)

    def rate(self, *, cold: bool) -> float:
        return min(self._rates[cold].value, 1.0)

    @property
    def still_working(self) -> float:
        """The chance that the misses in a row were bad luck, and not the end of the sensor."""
        if not self._missed:
            return 1.0
        luck: float = self._usual_loss**self._missed
        chance = luck / (luck + CHANCE_OF_STOPPING)
        return chance if chance >= SILENT_BELOW else 0.0

    def count(self, due: float, answered: bool, *, cold: bool) -> None:
        # An outage says nothing about how the sensor does while it works.
        if due and self.still_working:
            self._rates[cold].add(answered, due)

    def miss(self, due: float, *, cold: bool) -> None:
        if not self._missed:
            self._usual_loss = max(LEAST_LOSS, 1 - self.rate(cold=cold))
        self._missed += due

    def end_misses(self) -> None:
        self._missed = 0.0

    def note_in_time(self, count: int, age_of_newest: int) -> None:
        self._counts_in_time.append(count)
        self._ages_in_time.append(age_of_newest)

    @property
    def is_new(self) -> bool:
        return len(self._counts_in_time) < LEAST_CYCLES_TO_RELY_ON

    def surely_in_time(self) -> tuple[int, int]:
        """The fewest samples and the greatest age. The next cycle is worse once in MEMORY + 1."""
        return (0, 0) if self.is_new else (min(self._counts_in_time), max(self._ages_in_time))
