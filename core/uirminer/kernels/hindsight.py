"""Plays past sequences as a stream would have shown them, and counts what window rules would have predicted.

This is the compiled form of stream-uir's `WindowMatcher`, for rules that all predict the same labels. Property tests
hold the two to the same counts.
"""

from uirminer.kernels.records import LATEST
from uirminer.kernels.sightings import LIST_SIZE, RUNNING, Search, forget, next_match, remember
from uirminer.native.language import Array, Int32, Record, entry, kernel, record
from uirminer.relations import BEFORE, MEETS

BEGINS, PAUSES, ENDS, ECHOES = range(4)
"""The ways in which an interval is seen. It echoes a moment after its end, which settles its relation to signals."""
EARLIEST = -LATEST - 1
NONE = -1


@record
class Past(Record):
    """Sequences as rows, and the steps in which those were seen. A step is four times a row, plus the way."""

    label: Array[Int32]
    start: Array[int]
    end: Array[int]
    window_start: Array[int]  # Of the last window that holds the row; with sessions, of the cell that none crosses.
    window_end: Array[int]
    row_offsets: Array[int]
    steps: Array[int]
    step_times: Array[int]
    step_offsets: Array[int]
    sequence_start: Array[int]
    merge_gap: Array[int]  # By label, and negative for one that is no signal.
    session_gap: int
    resolution: int


@record
class Rival(Record):
    """`search.relations` holds its labels from `labels_at`, and then its relations."""

    labels_at: int
    size: int
    cut: int
    delay: int
    made: int
    hits: int


@record
class Span(Record):
    """A window, or the window of a prediction by `rival`."""

    start: int
    end: int
    rival: int


@record
class Player(Record):
    """The first of `search.lists` is for the sighting at hand. Each label has one, and then each prediction `width`."""

    past: Past
    search: Search
    rivals: Array[Rival]  # The best first.
    rival_count: int
    list_of_label: Array[Int32]  # Zero for a label that is in no rival.
    list_count: int
    width: int
    windows: Array[Span]
    window_count: int
    predictions: Array[Span]
    prediction_count: int
    raised_until: int


@kernel
def start_search(player: Player, rival: Rival, prediction: int, anchor_label: int, since: int) -> bool:
    """For the antecedent among all that was seen, or for the rule within a prediction. False if it cannot succeed."""
    search, place, is_anchored = player.search, 0, anchor_label == NONE
    search.size = rival.cut if prediction == NONE else rival.size
    while place < search.size:
        label = search.relations[rival.labels_at + place]
        number = player.list_of_label[label]
        if label == anchor_label:
            number, is_anchored = 0, True
        elif prediction != NONE:
            number = player.list_count + prediction * player.width + place
        if search.lists[number * LIST_SIZE] == 0:
            return False
        search.slots[place].list_at = number * LIST_SIZE
        place += 1
    search.relations_at, search.since, search.depth, search.steps = rival.labels_at + rival.size, since, 0, 0
    search.slots[0].left = search.lists[search.slots[0].list_at]
    return is_anchored


@kernel
def can_follow(search: Search, rival: Rival) -> bool:
    """Whether intervals that have not yet begun can still complete the chosen occurrence of the antecedent."""
    place = 0
    while place < rival.cut:
        seen, loosest, later = search.sightings[search.slots[place].chosen], BEFORE, rival.cut
        while later < rival.size:
            loosest = max(loosest, search.relations[search.relations_at + later * (later - 1) // 2 + place])
            later += 1
        place += 1
        if seen.end == RUNNING or (not seen.is_settled and loosest != BEFORE):
            continue
        if loosest > MEETS or (loosest == MEETS and seen.end < search.now) or search.now - seen.end > search.max_gap:
            return False
    return True


@kernel
def open_window(player: Player, row: int, now: int) -> None:
    """Opens the row's window. A session swallows those that it touches, and their predictions grow with it."""
    past, windows = player.past, player.windows
    start, end, gap = past.window_start[row], past.window_end[row], past.session_gap
    if gap:
        start, end = past.start[row], min(min(past.end[row], now) + gap, end)
    kept = number = 0
    while number < player.window_count:
        other = windows[number]
        if other.start == start or (gap != 0 and other.start < end and start < other.end):
            start, end = min(start, other.start), max(end, other.end)
        else:
            windows[kept].start, windows[kept].end = other.start, other.end
            kept += 1
        number += 1
    windows[kept].start, windows[kept].end, player.window_count = start, end, kept + 1
    if gap:
        number = 0
        while number < player.prediction_count:
            own = player.predictions[number]
            if own.rival != NONE and own.start < end and start < own.end:
                own.start, own.end = min(own.start, start), max(own.end, end)
            number += 1
        if start < player.raised_until < end:
            player.raised_until = end


@kernel
def raise_unless_occurred(player: Player, number: int, window: Span) -> None:
    search, rival, place = player.search, player.rivals[number], 0
    lists = search.lists
    while place < rival.size:
        source = player.list_of_label[search.relations[rival.labels_at + place]] * LIST_SIZE
        target = (player.list_count + player.prediction_count * player.width + place) * LIST_SIZE
        kept, at = 0, source + 1
        while at <= source + lists[source]:
            start = search.sightings[lists[at]].exact_start
            lists[target + 1 + kept] = lists[at]
            kept += (window.start <= start) & (start < window.end)
            at += 1
        lists[target] = kept
        place += 1
    if not (start_search(player, rival, player.prediction_count, NONE, EARLIEST) and next_match(search)):
        prediction = player.predictions[player.prediction_count]
        prediction.start, prediction.end, prediction.rival = window.start, window.end, number
        player.prediction_count, player.raised_until = player.prediction_count + 1, window.end


@kernel
def predict(player: Player, label: int, start: int, now: int) -> None:
    search, windows = player.search, player.windows
    since, last_end, number = LATEST, EARLIEST, 0
    while number < player.window_count:
        since = min(since, windows[number].start if windows[number].end > now else LATEST)
        last_end = max(last_end, windows[number].end)
        number += 1
    number = 0
    while number < player.rival_count and player.raised_until <= now and start >= since:
        rival = player.rivals[number]
        # An occurrence that began in a window which has had its alert raises no second one.
        if start + rival.delay < last_end and start_search(player, rival, NONE, label, max(since, player.raised_until)):
            while next_match(search):
                first = search.sightings[search.slots[0].chosen].exact_start
                holder, latest, other = 0, EARLIEST, 0
                while other < player.window_count:
                    if latest <= windows[other].start <= first:
                        holder, latest = other, windows[other].start
                    other += 1
                due = search.sightings[search.slots[rival.cut - 1].chosen].exact_start + rival.delay
                if max(now, due) < windows[holder].end and can_follow(search, rival):
                    raise_unless_occurred(player, number, windows[holder])
                    break
        number += 1


@kernel
def show(player: Player, step: int, number: int, own_start: int) -> bool:
    """Takes a step as sighting `number`, and gives whether a prediction is left open."""
    past, search = player.past, player.search
    row, way, now = past.steps[step] >> 2, past.steps[step] & 3, past.step_times[step]
    label, start, end = past.label[row], past.start[row], RUNNING if way == BEGINS else past.end[row]
    seen, gap = search.sightings[number], past.merge_gap[label]
    seen.start, seen.end, seen.exact_start, seen.exact_end, search.now = start, end, start, end, now
    seen.is_settled = way >= ENDS
    if past.resolution > 1:
        seen.start, search.now = start - start % past.resolution, now - now % past.resolution
        seen.end = end if way == BEGINS else end - end % past.resolution
    replaces, former_end = gap >= 0 and way != BEGINS and way != ECHOES, end if way == ENDS and gap > 0 else RUNNING
    search.lists[0], search.lists[1] = 1, number
    if replaces:
        forget(search, player.list_of_label[label] * LIST_SIZE, start, former_end)
    remember(search, player.list_of_label[label] * LIST_SIZE, number)
    index = 0
    while index < player.prediction_count:
        prediction, place = player.predictions[index], 0
        while prediction.rival != NONE and place < player.rivals[prediction.rival].size:
            rival = player.rivals[prediction.rival]
            if search.relations[rival.labels_at + place] == label and prediction.start <= start < prediction.end:
                list_at = (player.list_count + index * player.width + place) * LIST_SIZE
                if replaces:
                    forget(search, list_at, start, former_end)
                remember(search, list_at, number)
                if start_search(player, rival, index, label, EARLIEST) and next_match(search):
                    rival.made += prediction.start == own_start
                    rival.hits += prediction.start == own_start
                    prediction.rival = NONE
            place += 1
        index += 1
    predict(player, label, start, now)
    while player.prediction_count and player.predictions[player.prediction_count - 1].rival == NONE:
        player.prediction_count -= 1
    return player.prediction_count > 0


@kernel
def play_sequence(player: Player, sequence: int) -> None:
    past, own_start = player.past, player.past.sequence_start[sequence]
    player.window_count, player.prediction_count, player.raised_until = 0, 0, EARLIEST
    number = 0
    while number < player.list_count:
        player.search.lists[number * LIST_SIZE] = 0
        number += 1
    has_signal, row = False, past.row_offsets[sequence]
    while row < past.row_offsets[sequence + 1]:
        label = past.label[row]
        has_signal |= (past.merge_gap[label] >= 0) & ((player.list_of_label[label] | past.session_gap) != 0)
        row += 1
    last_start, first_step = past.start[row - 1], past.step_offsets[sequence]
    step = first_step
    while step < past.step_offsets[sequence + 1]:
        row = past.steps[step] >> 2
        is_watched = player.list_of_label[past.label[row]] != 0
        # Any interval keeps a session going.
        if (is_watched or past.session_gap != 0) and (has_signal or past.steps[step] & 3 != ECHOES):
            open_window(player, row, past.step_times[step])
            if is_watched and not show(player, step, step - first_step, own_start) and player.raised_until > last_start:
                break
        step += 1
    number = 0
    while number < player.prediction_count:
        # With `hop` a prediction may belong to a later window, whose own sequence will count it.
        if player.predictions[number].rival != NONE and player.predictions[number].start == own_start:
            player.rivals[player.predictions[number].rival].made += 1
        number += 1


@entry
def play_sequences(player: Player, sequences: Array[int], count: int) -> int:
    """Adds to each rival's `made` and `hits`."""
    while count:
        count -= 1
        play_sequence(player, sequences[count])
    return 0
