"""Writes rules as lines of text, by copying pieces that Python has spelled beforehand.

The kernels know no output format. A line is a row of steps, each of which names a piece or one of the fields below.
`rules.wording.sentence` is the plain twin of `put_sentence`.
"""

from uirminer.kernels.records import Found, Node
from uirminer.native.instructions import BYTES_PER_COPY, copy_bytes, count_bits, lowest_bit
from uirminer.native.language import Array, Byte, Int32, Record, entry, kernel, record
from uirminer.relations import BEFORE

ID, TEXT, ANTECEDENT, CONSEQUENT, RELATIONS, RELATION_CODES = range(-6, 0)
"""The steps that write a field. Any other step is the number of a piece."""

IF, THEN, HAPPENS, FOLLOWS, SPACE, COMMA, AND, COMMA_AND, SEPARATOR, FIRST_RELATION = range(10)
FIRST_LABEL = FIRST_RELATION + 7
"""The pieces start with these. Each label has two: as a sentence names it, and as an item of a list.

An item of a list, be it a label or a relation, ends with the separator, which is one byte.
"""

_ZERO, _LETTER_A = b"0a"


@record
class Phrase(Record):
    """The words for one relation, as the pieces that stand before and after the labels."""

    relation: int
    opening: int
    closing: int
    has_and: bool


@record
class Writer(Record):
    pieces: Array[Byte]  # Piece p is `pieces[starts[p] : starts[p + 1]]`. Room for one more copy follows the last.
    starts: Array[int]
    phrases: Array[Phrase]
    phrase_count: int
    nodes: Array[Node]
    out: Array[Byte]
    room: int
    used: int
    # The arrangement that is being written, place by place.
    size: int
    labels: Array[int]
    codes: Array[int]
    relations: Array[int]  # In the order (1,2), (1,3), (2,3), (1,4) and so on.
    related: Array[int]  # At place * 8 + relation, a bit for each earlier place that has that relation to it.


@kernel
def load_arrangement(writer: Writer, last_node: int) -> None:
    size, node = 0, last_node
    while node >= 0:
        size, node = size + 1, writer.nodes[node].parent
    writer.size, node, pair = size, last_node, size * (size - 1) >> 1
    for place in range(size - 1, -1, -1):
        code = writer.nodes[node].code
        writer.labels[place], writer.codes[place], node = writer.nodes[node].label, code, writer.nodes[node].parent
        for relation in range(8):
            writer.related[place * 8 + relation] = 0
        for earlier in range(place - 1, -1, -1):
            relation, code, pair = code % 7, code // 7, pair - 1
            writer.relations[pair] = relation
            writer.related[place * 8 + relation] |= 1 << earlier


@kernel
def put(writer: Writer, at: int, piece: int) -> int:
    """Like every `put`, this returns where the text ends, and writes only if there is room for it."""
    first, pieces, out = writer.starts[piece], writer.pieces, writer.out
    length, copied = writer.starts[piece + 1] - first, 0
    if at + length + BYTES_PER_COPY <= writer.room:
        while copied < length:
            copy_bytes(out, at + copied, pieces, first + copied)
            copied += BYTES_PER_COPY
    return at + length


@kernel
def put_number(writer: Writer, at: int, number: int) -> int:
    end, rest = at + 1, number
    while rest >= 10:
        end, rest = end + 1, rest // 10
    if end <= writer.room:
        for position in range(end - 1, at - 1, -1):
            writer.out[position], number = _ZERO + number % 10, number // 10
    return end


@kernel
def put_id(writer: Writer, at: int, bits: int) -> int:
    if at + 16 <= writer.room:
        for position in range(16):
            digit = bits >> 60 - 4 * position & 15
            writer.out[at + position] = _ZERO + digit if digit < 10 else _LETTER_A + digit - 10
    return at + 16


@kernel
def put_joint(writer: Writer, at: int, remaining: int, has_and: int) -> int:
    """What follows an item of an English list, given how many remain and whether any item holds an "and"."""
    if remaining == 0:
        return at
    return put(writer, at, COMMA if remaining > 1 else COMMA_AND if has_and else AND)


@kernel
def count_phrases(writer: Writer, place: int) -> tuple[int, int]:
    """How many phrases a place's clause has, and whether any of them holds an "and"."""
    count = has_and = 0
    if writer.related[place * 8 + BEFORE] == (1 << place) - 1:
        return count, has_and
    for index in range(writer.phrase_count):
        phrase = writer.phrases[index]
        named = count_bits(writer.related[place * 8 + phrase.relation])
        count += named > 0
        has_and |= named + phrase.has_and > 1
    return count, has_and


@kernel
def put_clause(writer: Writer, at: int, place: int, remaining: int, has_and: int) -> int:
    at = put(writer, put(writer, at, FIRST_LABEL + 2 * writer.labels[place]), SPACE)
    if remaining == 0:
        return put(writer, at, FOLLOWS if place else HAPPENS)
    for index in range(writer.phrase_count):
        phrase = writer.phrases[index]
        named = writer.related[place * 8 + phrase.relation]
        if named:
            at = put(writer, at, phrase.opening)
            while named:
                at = put(writer, at, FIRST_LABEL + 2 * writer.labels[lowest_bit(named)])
                named &= named - 1
                at = put_joint(writer, at, count_bits(named), 0)
            remaining -= 1
            at = put_joint(writer, put(writer, at, phrase.closing), remaining, has_and)
    return at


@kernel
def put_sentence(writer: Writer, at: int, cut: int) -> int:
    side_has_and = 0
    for place in range(writer.size):
        last = cut if place < cut else writer.size
        count, has_and = count_phrases(writer, place)
        if place == 0 or place == cut:
            at, side_has_and = put(writer, at, THEN if place else IF), has_and | (count > 1)
        else:
            side_has_and |= has_and | (count > 1)
            at = put_joint(writer, at, last - place, side_has_and)
        at = put_clause(writer, at, place, count, has_and)
    return at


@kernel
def put_list(writer: Writer, at: int, field: int, cut: int) -> int:
    if field == RELATIONS:
        for pair in range(writer.size * (writer.size - 1) >> 1):
            at = put(writer, at, FIRST_RELATION + writer.relations[pair])
    elif field == RELATION_CODES:
        for place in range(1, writer.size):
            at = put(writer, put_number(writer, at, writer.codes[place]), SEPARATOR)
    else:
        for place in range(0 if field == ANTECEDENT else cut, cut if field == ANTECEDENT else writer.size):
            at = put(writer, at, FIRST_LABEL + 2 * writer.labels[place] + 1)
    return at - 1  # What comes next takes the place of the last separator.


@entry
def write_lines(
    writer: Writer, rules: Array[Found], ids: Array[int], count: int, steps: Array[Int32], steps_per_line: int
) -> int:
    """Fills `out[:used]` with as many whole lines as fit, and returns their number."""
    writer.used = 0
    for number in range(count):
        rule, at = rules[number], writer.used
        if number == 0 or rule.node != rules[number - 1].node:
            load_arrangement(writer, rule.node)
        for index in range(number * steps_per_line, (number + 1) * steps_per_line):
            step = steps[index]
            if step >= 0:
                at = put(writer, at, step)
            elif step == ID:
                at = put_id(writer, at, ids[number])
            elif step == TEXT:
                at = put_sentence(writer, at, rule.cut)
            else:
                at = put_list(writer, at, step, rule.cut)
        if at + BYTES_PER_COPY >= writer.room:
            return number
        writer.used = at
    return count
